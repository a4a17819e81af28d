//! Quinn's congestion controller for one path. It reports events to the Sender and answers with the Sender's window.
//! For the baselines, quinn's own Cubic or BBR runs inside it and supplies that window.

use std::any::Any;
use std::sync::Arc;
use std::time::Instant;

use quinn_proto::RttEstimator;
use quinn_proto::congestion::{BbrConfig, Controller, ControllerFactory, CubicConfig};
use weir_engine::{RateControl, TransportEvent};

use super::link::{INITIAL_WINDOW, Link};

/// Quinn does not pace a window over `u32::MAX`.
const UNLIMITED_WINDOW: u64 = 1 << 40;
/// Quinn sends only while a whole packet fits under the window, and control messages must always get through.
const MIN_WINDOW: u64 = 3000;

/// Builds the controllers of one connection.
pub(super) struct Factory {
    pub link: Arc<Link>,
    pub rate_control: RateControl,
}

struct Adapter {
    link: Arc<Link>,
    baseline: Option<Box<dyn Controller>>,
    /// Of the ACK frame being read: when its newest packet was sent, and the bytes of all.
    acked: Option<(Instant, u64)>,
    /// As of the last ACK, plus what has been sent since.
    in_flight: u64,
}

impl ControllerFactory for Factory {
    fn build(self: Arc<Self>, now: Instant, mtu: u16) -> Box<dyn Controller> {
        let baseline = match self.rate_control {
            RateControl::Cubic => Some(Arc::new(CubicConfig::default()).build(now, mtu)),
            RateControl::Bbr => Some(Arc::new(BbrConfig::default()).build(now, mtu)),
            _ => None,
        };
        Adapter::on_new_path(self.link.clone(), baseline, now)
    }
}

impl Adapter {
    /// The first path is built before anything is recorded, so only a later one is reported.
    fn on_new_path(link: Arc<Link>, baseline: Option<Box<dyn Controller>>, now: Instant) -> Box<Self> {
        let adapter = Box::new(Self { link, baseline, acked: None, in_flight: 0 });
        adapter.report(now, TransportEvent::NewPath);
        adapter
    }

    fn report(&self, now: Instant, event: TransportEvent) {
        let at = self.link.clock.at(now);
        if let Some(baseline) = &self.baseline {
            self.link.record_window(at, baseline.window() as usize);
        }
        self.link.record(at, event);
    }

    /// Media waits in the Sender, so quinn always finds itself application-limited and a baseline would never grow.
    /// This is Linux's test instead.
    fn is_app_limited(&self) -> bool {
        self.baseline.as_ref().is_some_and(|baseline| 2 * self.in_flight < baseline.window())
    }
}

impl Controller for Adapter {
    fn on_sent(&mut self, now: Instant, bytes: u64, last_packet_number: u64) {
        self.in_flight += bytes;
        self.link.note_sent(bytes);
        if let Some(baseline) = &mut self.baseline {
            baseline.on_sent(now, bytes, last_packet_number);
        }
    }

    fn on_ack(&mut self, now: Instant, sent: Instant, bytes: u64, _: bool, rtt: &RttEstimator) {
        let (newest, total) = self.acked.unwrap_or((sent, 0));
        self.acked = Some((newest.max(sent), total + bytes));
        let app_limited = self.is_app_limited();
        if let Some(baseline) = &mut self.baseline {
            baseline.on_ack(now, sent, bytes, app_limited, rtt);
        }
    }

    fn on_end_acks(&mut self, now: Instant, in_flight: u64, _: bool, largest_acked: Option<u64>) {
        let app_limited = self.is_app_limited();
        if let Some(baseline) = &mut self.baseline {
            baseline.on_end_acks(now, in_flight, app_limited, largest_acked);
        }
        self.in_flight = in_flight;
        if let Some((newest, bytes)) = self.acked.take() {
            let sent = self.link.clock.at(newest);
            let (bytes, in_flight) = (bytes as usize, in_flight as usize);
            self.report(now, TransportEvent::Ack { sent, bytes, in_flight });
        }
    }

    fn on_congestion_event(&mut self, now: Instant, sent: Instant, persistent: bool, lost_bytes: u64) {
        self.in_flight = self.in_flight.saturating_sub(lost_bytes);
        if let Some(baseline) = &mut self.baseline {
            baseline.on_congestion_event(now, sent, persistent, lost_bytes);
        }
        self.report(now, TransportEvent::Loss { sent: self.link.clock.at(sent), bytes: lost_bytes as usize });
    }

    fn on_mtu_update(&mut self, mtu: u16) {
        if let Some(baseline) = &mut self.baseline {
            baseline.on_mtu_update(mtu);
        }
    }

    fn window(&self) -> u64 {
        // These datagrams have passed this same window, and the Sender's pacer. Quinn must not hold them again.
        if self.link.has_unsent() {
            return UNLIMITED_WINDOW;
        }
        self.baseline.as_ref().map_or(self.link.window() as u64, |baseline| baseline.window()).max(MIN_WINDOW)
    }

    /// Quinn clones in place of building when only the peer's port has changed. That can be a new path all the same,
    /// behind one NAT, and quinn forgets what was in flight on the old one.
    fn clone_box(&self) -> Box<dyn Controller> {
        let baseline = self.baseline.as_ref().map(|baseline| baseline.clone_box());
        Self::on_new_path(self.link.clone(), baseline, Instant::now())
    }

    fn initial_window(&self) -> u64 {
        INITIAL_WINDOW as u64
    }

    fn into_any(self: Box<Self>) -> Box<dyn Any> {
        self
    }
}
