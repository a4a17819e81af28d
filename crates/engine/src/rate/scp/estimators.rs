//! What SCP knows of the path (Cen 5.4.1). Times are in seconds, and sizes in bytes.

use std::ops::Range;

use weir_feedback::{Block, TimedLowPass, WindowedMax, WindowedMin};
use weir_wire::{Instant, Span};

use crate::rate::Ack;

const ASSUMED_RTT: f64 = 0.1;
const MIN_RTT: f64 = 1e-4;
/// The queueing delay is a minimum over at least this many seconds, so that it spans a delayed acknowledgement.
const MIN_QUEUE_WINDOW: f64 = 0.03;

/// The queueing delay and r̂ are each measured over this share of the base RTT.
const MEASURING_SHARE: f64 = 0.5;
/// The peak of bytes in flight is taken over this many round trips.
const FLIGHT_ROUND_TRIPS: f64 = 2.0;

pub(super) struct Estimators {
    base: WindowedMin,
    recent: WindowedMin,
    flight: WindowedMax,
    rate: TimedLowPass,
    smoothed_rtt: Span,
    jitter: f64,
    /// Rate samples are ignored if their packets were sent in this period, when the window was held down.
    held: Range<Instant>,
}

impl Estimators {
    pub fn new(base_memory: f64) -> Self {
        Self {
            base: WindowedMin::new(base_memory),
            recent: WindowedMin::new(MIN_QUEUE_WINDOW),
            flight: WindowedMax::new(FLIGHT_ROUND_TRIPS * ASSUMED_RTT),
            rate: TimedLowPass::new(ASSUMED_RTT),
            smoothed_rtt: Span::secs(ASSUMED_RTT),
            jitter: 0.0,
            held: Instant::ZERO..Instant::ZERO,
        }
    }

    /// Gives the new r̂, unless the sample is application-limited or held.
    pub fn step(&mut self, now: Instant, ack: &Ack) -> Option<f64> {
        let (time, rtt) = (now.as_secs(), ack.rtt.as_secs().max(MIN_RTT));
        let base = self.base.step((time, rtt)) + self.jitter;
        self.recent.set_span((base * MEASURING_SHARE).max(MIN_QUEUE_WINDOW));
        self.recent.step((time, rtt));
        self.flight.set_span(FLIGHT_ROUND_TRIPS * rtt.max(MIN_QUEUE_WINDOW));
        self.flight.step((time, (ack.in_flight + ack.bytes) as f64));
        self.smoothed_rtt = ack.smoothed_rtt;
        let sample = ack.rate.filter(|_| !ack.app_limited && !self.held.contains(&ack.sent))?;
        self.rate.set_time_constant(base * MEASURING_SHARE);
        Some(self.rate.step((time, sample.as_bytes_per_sec())))
    }

    /// The round trip with no queue, which includes any allowance for jitter.
    pub fn base(&self) -> f64 {
        self.least() + self.jitter
    }

    /// The least round trip that has been seen.
    pub fn least(&self) -> f64 {
        self.base.value().unwrap_or(ASSUMED_RTT)
    }

    pub fn allow_for(&mut self, jitter: f64) {
        self.jitter = jitter;
    }

    /// The queueing delay: the least recent RTT, less the base RTT.
    pub fn queue(&self) -> f64 {
        self.recent.value().map_or(0.0, |recent| (recent - self.base()).max(0.0))
    }

    /// r̂: the smoothed delivery rate, in bytes a second.
    pub fn rate(&self) -> Option<f64> {
        self.rate.value()
    }

    /// The most that was in flight lately.
    pub fn peak_flight(&self) -> f64 {
        self.flight.value().unwrap_or(0.0)
    }

    /// Ignores the rate samples that cover packets sent from `since` until `now`.
    pub fn hold_rate(&mut self, since: Instant, now: Instant) {
        self.held = since..now + self.smoothed_rtt;
    }

    /// Starts r̂ afresh, from packets sent after `now`.
    pub fn forget_rate(&mut self, now: Instant) {
        self.hold_rate(Instant::ZERO, now);
        self.rate.reset();
    }
}
