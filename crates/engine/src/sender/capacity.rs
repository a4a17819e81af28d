//! What the link delivers, at two time scales. While the Sender is short of media, a sample can only raise it.

use weir_feedback::{Block, LowPass};
use weir_wire::{Bitrate, Instant, RateState, Span};

use crate::rate::Ack;

/// The time constants, in seconds.
const QUICK: f64 = 0.4;
const LASTING: f64 = 5.0;
const RISE: f64 = 1.3;
/// A change by this factor is no noise, and is followed that much faster.
const LEAP: f64 = 3.0;

pub(super) struct Capacity {
    quick: LowPass,
    lasting: LowPass,
    /// For how long the link has been measured.
    observed: Span,
    last_ack: Option<Instant>,
    measured_at: Option<Instant>,
}

impl Default for Capacity {
    fn default() -> Self {
        let (quick, lasting) = (LowPass::seeded(1.0), LowPass::seeded(1.0));
        Self { quick, lasting, observed: Span::ZERO, last_ack: None, measured_at: None }
    }
}

impl Capacity {
    pub fn on_ack(&mut self, now: Instant, ack: &Ack, state: RateState) {
        let elapsed = self.last_ack.replace(now).map_or(Span::ZERO, |last| now - last);
        let Some(sample) = ack.rate.map(Bitrate::as_bytes_per_sec) else { return };
        let searching = state == RateState::SlowStart;
        if !ack.app_limited {
            follow(&mut self.quick, QUICK, sample, elapsed, self.observed);
            self.observed += elapsed;
            self.measured_at = if searching { self.measured_at } else { Some(now) };
        }
        if !ack.app_limited || self.lasting.value() < Some(sample) {
            follow(&mut self.lasting, LASTING, sample, elapsed, self.observed);
        }
        if (ack.app_limited || searching) && self.quick.value() < Some(sample) {
            self.quick.set_value(sample);
        }
        if self.measured_at.is_none() && self.lasting.value() < Some(sample) {
            self.lasting.set_value(sample);
        }
    }

    pub fn on_timeout(&mut self) {
        if let Some(rate) = self.quick.value() {
            self.quick.set_value(rate / 2.0);
        }
    }

    pub fn quick(&self) -> Bitrate {
        Bitrate::bytes_per_sec(self.quick.value().unwrap_or(0.0))
    }

    pub fn lasting(&self) -> Bitrate {
        Bitrate::bytes_per_sec(self.lasting.value().unwrap_or(0.0))
    }

    /// Whether the link has lately been much faster than before.
    pub fn is_rising(&self) -> bool {
        self.quick() > self.lasting() * RISE
    }

    /// When the link, and not the media or slow start, last set the rate.
    pub fn measured_at(&self) -> Option<Instant> {
        self.measured_at
    }
}

/// Weighs a sample by the time that it covers. Until there is a long history, that weighs less than one would.
fn follow(filter: &mut LowPass, time_constant: f64, sample: f64, covers: Span, history: Span) {
    let leapt = filter.value().is_some_and(|rate| sample > rate * LEAP || sample < rate / LEAP);
    let time_constant = if leapt { time_constant / LEAP } else { time_constant }.min(history.as_secs() / 3.0);
    filter.set_gain(covers.as_secs() / (covers.as_secs() + time_constant).max(f64::MIN_POSITIVE));
    filter.step(sample);
}
