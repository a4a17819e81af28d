//! The bandwidth estimate for ABR: a fast and a slow exponentially weighted moving average of the delivery rate.
//!
//! A sample that covers `Δt` has the weight `Δt / (Δt + time constant)`. An application-limited sample is only a lower
//! bound on the bandwidth, so it can raise an estimate but not lower it.

use weir_feedback::{Block, LowPass};
use weir_wire::{Bitrate, Instant, RateState, Span};

use crate::abr::RISE;
use crate::rate::Ack;

/// The time constants, in seconds.
const SHORT_TERM: f64 = 0.4;
const LONG_TERM: f64 = 5.0;
/// A sample that differs from the estimate by more than this factor divides the time constant by it.
const STEP_CHANGE: f64 = 3.0;
/// `time constant ≤ time observed / MIN_TIME_CONSTANTS`, so that the first samples are soon forgotten.
const MIN_TIME_CONSTANTS: f64 = 3.0;
/// What a timeout multiplies the short-term estimate by.
const TIMEOUT_BACK_OFF: f64 = 0.5;

pub(super) struct BandwidthEstimator {
    short_term: LowPass,
    long_term: LowPass,
    /// For how long the link has been measured.
    observed: Span,
    last_ack: Option<Instant>,
    measured_at: Option<Instant>,
}

impl Default for BandwidthEstimator {
    fn default() -> Self {
        let (short_term, long_term) = (LowPass::seeded(1.0), LowPass::seeded(1.0));
        Self { short_term, long_term, observed: Span::ZERO, last_ack: None, measured_at: None }
    }
}

impl BandwidthEstimator {
    pub fn on_ack(&mut self, now: Instant, ack: &Ack, state: RateState) {
        let elapsed = self.last_ack.replace(now).map_or(Span::ZERO, |last| now - last);
        let Some(sample) = ack.rate.map(Bitrate::as_bytes_per_sec) else { return };
        let slow_start = state == RateState::SlowStart;
        if !ack.app_limited {
            follow(&mut self.short_term, SHORT_TERM, sample, elapsed, self.observed);
            self.observed += elapsed;
            self.measured_at = if slow_start { self.measured_at } else { Some(now) };
        }
        if !ack.app_limited || self.long_term.value() < Some(sample) {
            follow(&mut self.long_term, LONG_TERM, sample, elapsed, self.observed);
        }
        if (ack.app_limited || slow_start) && self.short_term.value() < Some(sample) {
            self.short_term.set_value(sample);
        }
        if self.measured_at.is_none() && self.long_term.value() < Some(sample) {
            self.long_term.set_value(sample);
        }
    }

    /// Takes a sample from behind the queue of a collapse as it is. That queue drains before an average would follow.
    pub fn on_collapse(&mut self, ack: &Ack) {
        let sample = ack.rate.map(Bitrate::as_bytes_per_sec).filter(|_| !ack.app_limited);
        if let Some(sample) = sample.filter(|&sample| Some(sample) < self.short_term.value()) {
            self.short_term.set_value(sample);
        }
    }

    pub fn on_timeout(&mut self) {
        if let Some(rate) = self.short_term.value() {
            self.short_term.set_value(rate * TIMEOUT_BACK_OFF);
        }
    }

    pub fn short_term(&self) -> Bitrate {
        Bitrate::bytes_per_sec(self.short_term.value().unwrap_or(0.0))
    }

    pub fn long_term(&self) -> Bitrate {
        Bitrate::bytes_per_sec(self.long_term.value().unwrap_or(0.0))
    }

    /// Whether the link has lately been much faster than before.
    pub fn is_rising(&self) -> bool {
        self.short_term() > self.long_term() * RISE
    }

    /// The time of the last sample that was neither application-limited nor taken in slow start.
    pub fn measured_at(&self) -> Option<Instant> {
        self.measured_at
    }
}

/// Adds a sample that `covers` some time to an average that has `history` of samples in it.
fn follow(filter: &mut LowPass, time_constant: f64, sample: f64, covers: Span, history: Span) {
    let stepped = filter.value().is_some_and(|rate| sample > rate * STEP_CHANGE || sample < rate / STEP_CHANGE);
    let time_constant =
        if stepped { time_constant / STEP_CHANGE } else { time_constant }.min(history.as_secs() / MIN_TIME_CONSTANTS);
    filter.set_gain(covers.as_secs() / (covers.as_secs() + time_constant).max(f64::MIN_POSITIVE));
    filter.step(sample);
}
