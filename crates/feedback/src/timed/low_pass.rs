//! `y += (1 − e^(−Δt/τ)) · (u − y)`: a first-order lowpass whose speed does not depend on the sampling rate.

use crate::{Block, Inspect, Panel};

/// A lowpass filter with a time constant. It starts at its first sample.
#[derive(Clone, Debug)]
pub struct TimedLowPass {
    time_constant: f64,
    last_sample: Option<f64>,
    value: Option<f64>,
}

impl TimedLowPass {
    /// Covers 63% of a step in `time_constant` seconds.
    pub const fn new(time_constant: f64) -> Self {
        Self { time_constant, last_sample: None, value: None }
    }

    /// The last output.
    pub const fn value(&self) -> Option<f64> {
        self.value
    }

    /// Continues from `value`.
    pub const fn set_value(&mut self, value: f64) {
        self.value = Some(value);
    }

    /// Changes the time constant.
    pub const fn set_time_constant(&mut self, time_constant: f64) {
        self.time_constant = time_constant;
    }
}

impl Block<(f64, f64)> for TimedLowPass {
    type Out = f64;

    fn step(&mut self, (now, input): (f64, f64)) -> f64 {
        let elapsed = self.last_sample.replace(now).map_or(0.0, |last| (now - last).max(0.0));
        let output = match self.value {
            Some(last) if self.time_constant > 0.0 => {
                last + (1.0 - (-elapsed / self.time_constant).exp()) * (input - last)
            }
            _ => input,
        };
        self.value = Some(output);
        output
    }

    fn reset(&mut self) {
        self.last_sample = None;
        self.value = None;
    }
}

impl Inspect for TimedLowPass {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("time_constant", &mut self.time_constant);
        panel.state("value", &mut self.value);
        panel.state("last_sample", &mut self.last_sample);
    }
}
