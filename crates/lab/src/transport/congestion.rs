//! Models of the usual congestion controllers: for competing flows, and in place of quinn's own.

use weir_wire::{Bitrate, Instant};

use super::bbr::Bbr;
use super::{Acked, FULL_PACKET};

const INITIAL_PACKETS: f64 = 10.0;
const MIN_PACKETS: f64 = 2.0;
const CUBIC_BETA: f64 = 0.7;
const CUBIC_C: f64 = 0.4;

/// A kind of congestion controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Congestion {
    /// One more packet each round trip, and half on loss (RFC 5681).
    Reno,
    /// Cubic growth in time, and 0.7 on loss (RFC 9438).
    Cubic,
    /// BBR version 1: paced at the measured rate, and deaf to loss.
    Bbr,
}

impl Congestion {
    pub(crate) fn controller(self) -> Box<dyn Controller> {
        match self {
            Self::Bbr => Box::new(Bbr::default()),
            Self::Reno | Self::Cubic => Box::new(LossBased {
                cubic: self == Self::Cubic,
                window: INITIAL_PACKETS,
                reno_window: INITIAL_PACKETS,
                last_loss: None,
            }),
        }
    }
}

pub trait Controller {
    fn handle_ack(&mut self, now: Instant, acked: &Acked);
    /// `sent` is when the newest lost packet was sent.
    fn handle_loss(&mut self, now: Instant, sent: Instant);
    /// The most bytes in flight.
    fn window(&self) -> usize;
    fn pacing_rate(&self) -> Option<Bitrate>;
}

/// Reno and Cubic. Windows are in packets.
struct LossBased {
    cubic: bool,
    window: f64,
    reno_window: f64,
    /// When the window was last cut, and from what.
    last_loss: Option<(Instant, f64)>,
}

impl LossBased {
    fn predates_cut(&self, sent: Instant) -> bool {
        self.last_loss.is_some_and(|(at, _)| sent <= at)
    }
}

impl Controller for LossBased {
    fn handle_ack(&mut self, now: Instant, acked: &Acked) {
        let window_was_used = 2 * (acked.in_flight + acked.bytes) >= self.window();
        if self.predates_cut(acked.sent) || !window_was_used {
            return;
        }
        let packets = acked.bytes as f64 / FULL_PACKET as f64;
        match self.last_loss {
            None => self.window += packets,
            Some(_) if !self.cubic => self.window += packets / self.window,
            Some((at, peak)) => {
                let to_peak = (peak * (1.0 - CUBIC_BETA) / CUBIC_C).cbrt();
                let target = peak + CUBIC_C * ((now - at + (now - acked.sent)).as_secs() - to_peak).powi(3);
                let growth = (target / self.window - 1.0).clamp(0.0, 0.5);
                self.reno_window += 3.0 * (1.0 - CUBIC_BETA) / (1.0 + CUBIC_BETA) * packets / self.window;
                self.window = (self.window + growth * packets).max(self.reno_window);
            }
        }
    }

    fn handle_loss(&mut self, now: Instant, sent: Instant) {
        if !self.predates_cut(sent) {
            self.last_loss = Some((now, self.window));
            self.window = (self.window * if self.cubic { CUBIC_BETA } else { 0.5 }).max(MIN_PACKETS);
            self.reno_window = self.window;
        }
    }

    fn window(&self) -> usize {
        (self.window * FULL_PACKET as f64) as usize
    }

    fn pacing_rate(&self) -> Option<Bitrate> {
        None
    }
}
