//! What the link delivers, at two time scales. While the Sender is short of media, a sample can only raise it.

use weir_feedback::{Block, TimedLowPass};
use weir_wire::{Bitrate, Instant, RateState, Span};

use crate::rate::Ack;

const QUICK: f64 = 0.4;
const LASTING: f64 = 3.0;
/// A fall by this factor is no noise, and is followed that much faster.
const COLLAPSE: f64 = 3.0;

pub(super) struct Capacity {
    quick: TimedLowPass,
    lasting: TimedLowPass,
    /// Seconds for which the link was measured: the filters' clock, which stands still between measurements.
    observed: f64,
    last_ack: Option<Instant>,
    measured_at: Option<Instant>,
}

impl Default for Capacity {
    fn default() -> Self {
        let (quick, lasting) = (TimedLowPass::new(QUICK), TimedLowPass::new(LASTING));
        Self { quick, lasting, observed: 0.0, last_ack: None, measured_at: None }
    }
}

impl Capacity {
    pub fn on_ack(&mut self, now: Instant, ack: &Ack, state: RateState) {
        let elapsed = self.last_ack.replace(now).map_or(Span::ZERO, |last| now - last);
        let Some(sample) = ack.rate.map(Bitrate::as_bytes_per_sec) else { return };
        let searching = state == RateState::SlowStart;
        if !ack.app_limited {
            self.observed += elapsed.as_secs();
            // Until there is a long history, the first samples must not weigh like one.
            self.lasting.set_time_constant(LASTING.min(self.observed / 3.0));
            let collapsed = self.quick.value() > Some(COLLAPSE * sample);
            self.quick.set_time_constant(if collapsed { QUICK / COLLAPSE } else { QUICK }.min(self.observed / 3.0));
            self.quick.step((self.observed, sample));
            self.lasting.step((self.observed, sample));
            if !searching {
                self.measured_at = Some(now);
            }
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

    /// When the link, and not the media or slow start, last set the rate.
    pub fn measured_at(&self) -> Option<Instant> {
        self.measured_at
    }
}
