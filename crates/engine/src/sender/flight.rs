//! What is in flight, and for how long: round trips, the retransmission timer, and the rate of delivery.
//!
//! The timeout is `5/4 · (RTT + 4 · deviation)`, doubled each time that it passes (Cen 5.4.1).

use std::collections::VecDeque;
use std::ops::Range;

use weir_feedback::{Block, MeanDeviation, WindowedMin, WindowedRate};
use weir_wire::{Bitrate, Instant, Span};

use super::overdue::OverdueDetector;
use crate::rate::Ack;

/// What QUIC adds to a datagram.
pub(super) const PACKET_OVERHEAD: usize = 30;
/// Fewer bytes in flight than this are taken for the transport's own packets, and not the Sender's.
const TRANSPORT_OWN_BYTES: usize = 200;
const ASSUMED_RTT: Span = Span::millis(100);
/// The weights of a sample in the smoothed RTT and in its deviation, as in RFC 6298.
const RTT_GAIN: f64 = 1.0 / 8.0;
const DEVIATION_GAIN: f64 = 1.0 / 4.0;
/// The timeout is `RTO_FACTOR · (RTT + RTO_DEVIATIONS · deviation)`.
const RTO_FACTOR: f64 = 1.25;
const RTO_DEVIATIONS: f64 = 4.0;
/// Before the first acknowledgement it is this many of the handshake's round trips, and this margin.
const FIRST_RTO_ROUND_TRIPS: f64 = 3.0;
const FIRST_RTO_MARGIN: Span = Span::millis(200);
/// Seconds over which the least RTT is taken.
const MIN_RTT_MEMORY: f64 = 30.0;
/// A rate sample is not application-limited if its queueing delay is over `BUSY_QUEUE`, and over `BUSY_QUEUE_SHARE` of
/// the time that it covers: the queue kept the link busy.
pub(super) const BUSY_QUEUE: Span = Span::millis(200);
const BUSY_QUEUE_SHARE: f64 = 0.75;
/// The delivery rate is measured over a round trip, but no less than this.
const MIN_RATE_SPAN: Span = Span::millis(50);
/// The most periods in [`InFlight::backlogs`].
const MAX_BACKLOGS: usize = 8;

/// Configures the retransmission timer.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RtoConfig {
    /// The least by which the timeout exceeds the round trip. Browsers hold an acknowledgement back for up to 25 ms,
    /// and busy ones for longer.
    pub min_margin: Span,
    /// Where doubling stops. A short one notices the end of an outage soon.
    pub max_back_off: Span,
}

impl RtoConfig {
    /// As published.
    pub const PAPER: Self = Self { min_margin: Span::millis(30), max_back_off: Span::millis(8000) };

    /// The default profile's.
    pub const DEFAULT: Self = Self { min_margin: Span::millis(200), max_back_off: Span::millis(800) };
}

#[derive(Clone, Copy)]
pub(super) struct RoundTrip {
    pub smoothed: Span,
    pub least: Span,
}

pub(super) struct InFlight {
    config: RtoConfig,
    bytes: usize,
    /// The part of `bytes` that timeouts gave up on. The transport counts it until its next acknowledgement.
    written_off: usize,
    last_sent: Instant,
    timer_start: Instant,
    timeout: Span,
    timeouts: u8,
    handshake_rtt: Span,
    rtt: MeanDeviation,
    least_rtt: WindowedMin,
    /// Only for a live feed. A stored title's buffer outlasts the wait for a measured rate.
    overdue: Option<OverdueDetector>,
    delivered: WindowedRate,
    /// The periods in which the Sender was not application-limited. The newest may be open-ended.
    backlogs: VecDeque<Range<Instant>>,
}

impl InFlight {
    pub fn new(now: Instant, config: RtoConfig, is_live: bool) -> Self {
        let mut delivered = WindowedRate::new(MIN_RATE_SPAN.as_secs());
        delivered.step((now.as_secs(), 0.0));
        let mut flight = Self {
            config,
            bytes: 0,
            written_off: 0,
            last_sent: now,
            timer_start: now,
            timeout: Span::ZERO,
            timeouts: 0,
            handshake_rtt: ASSUMED_RTT,
            rtt: MeanDeviation::seeded(RTT_GAIN, DEVIATION_GAIN),
            least_rtt: WindowedMin::new(MIN_RTT_MEMORY),
            overdue: is_live.then(|| OverdueDetector::new(now)),
            delivered,
            backlogs: VecDeque::new(),
        };
        flight.update_timeout();
        flight
    }

    pub fn set_handshake_rtt(&mut self, rtt: Span) {
        self.handshake_rtt = rtt;
        self.update_timeout();
    }

    pub fn rtt(&self) -> Span {
        self.rtt.mean().map_or(self.handshake_rtt, Span::secs)
    }

    pub fn round_trip(&self) -> RoundTrip {
        RoundTrip { smoothed: self.rtt(), least: self.least_rtt.value().map_or(self.handshake_rtt, Span::secs) }
    }

    /// What counts against the window.
    pub fn outstanding(&self) -> usize {
        self.bytes.saturating_sub(self.written_off)
    }

    pub fn written_off(&self) -> usize {
        self.written_off
    }

    pub fn is_overdue(&self, now: Instant) -> bool {
        self.bytes > 0 && self.overdue.as_ref().is_some_and(|overdue| overdue.is_overdue(now))
    }

    pub fn has_timed_out(&self) -> bool {
        self.timeouts > 0
    }

    pub fn on_sent(&mut self, now: Instant, bytes: usize) {
        if self.outstanding() == 0 {
            self.timer_start = now;
        }
        if let Some(overdue) = self.overdue.as_mut().filter(|_| self.bytes == 0) {
            overdue.on_first_sent(now);
        }
        self.bytes += bytes;
        self.last_sent = now;
    }

    /// Notes whether the Sender has more to send.
    pub fn set_backlogged(&mut self, now: Instant, backlogged: bool) {
        match self.backlogs.back_mut().filter(|backlog| backlog.end == Instant::MAX) {
            Some(open) if !backlogged => {
                open.end = now;
                if now - open.start < MIN_RATE_SPAN {
                    self.backlogs.pop_back();
                }
            }
            None if backlogged => {
                if self.backlogs.len() == MAX_BACKLOGS {
                    self.backlogs.pop_front();
                }
                self.backlogs.push_back(now..Instant::MAX);
            }
            _ => {}
        }
    }

    pub fn on_ack(&mut self, now: Instant, sent: Instant, bytes: usize, in_flight: usize) -> Ack {
        let all_answered = sent >= self.last_sent && in_flight < TRANSPORT_OWN_BYTES;
        self.bytes = if all_answered { 0 } else { in_flight };
        (self.written_off, self.timeouts, self.timer_start) = (0, 0, now);
        if let Some(overdue) = &mut self.overdue {
            overdue.on_ack(now, sent);
        }
        let rtt = (now - sent).max(Span::micros(1));
        self.rtt.step(rtt.as_secs());
        self.update_timeout();
        let queue = rtt - Span::secs(self.least_rtt.step((now.as_secs(), rtt.as_secs())));
        let span = self.rtt().max(MIN_RATE_SPAN);
        self.delivered.set_span(span.as_secs());
        let rate = self.delivered.step((now.as_secs(), bytes as f64)).map(Bitrate::bytes_per_sec);
        // Either the Sender or the link's queue was never empty while the rate was measured.
        let link_limited = self.backlogs.iter().any(|backlog| (backlog.start + span..backlog.end).contains(&sent))
            || (queue > span * BUSY_QUEUE_SHARE && queue > BUSY_QUEUE);
        Ack { sent, rtt, smoothed_rtt: self.rtt(), bytes, in_flight: self.bytes, rate, app_limited: !link_limited }
    }

    pub fn on_loss(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_sub(bytes);
        self.written_off = self.written_off.saturating_sub(bytes);
    }

    /// When the retransmission timer fires, if it runs.
    pub fn deadline(&self) -> Option<Instant> {
        (self.outstanding() > 0).then(|| self.timer_start + self.timeout)
    }

    /// Worked out when it changes, since it is read for each packet.
    fn update_timeout(&mut self) {
        let published = (self.rtt() + Span::secs(RTO_DEVIATIONS * self.rtt.deviation())) * RTO_FACTOR;
        let first = match self.rtt.mean() {
            Some(_) => published.max(self.rtt() + self.config.min_margin),
            None => self.handshake_rtt * FIRST_RTO_ROUND_TRIPS + FIRST_RTO_MARGIN,
        };
        self.timeout = (first * 2f64.powi(self.timeouts.into())).min(self.config.max_back_off.max(first));
    }

    /// Stops counting what is in flight against the window, so that something can be sent after a timeout.
    pub fn write_off(&mut self) {
        self.written_off = self.bytes;
    }

    pub fn back_off(&mut self) {
        self.timeouts = self.timeouts.saturating_add(1);
        self.update_timeout();
    }
}
