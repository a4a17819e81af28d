//! `y(k) = a·u(k) + (1 − a)·y(k − 1)` (Cen B.1).

use crate::{Block, Inspect, Panel};

/// A first-order lowpass filter: an exponentially weighted mean.
#[derive(Clone, Debug)]
pub struct LowPass {
    gain: f64,
    initial: Option<f64>,
    value: Option<f64>,
}

impl LowPass {
    /// Starts at zero. `gain`, from 0 to 1, is the weight of each new sample.
    pub const fn new(gain: f64) -> Self {
        Self { gain, initial: Some(0.0), value: Some(0.0) }
    }

    /// Starts at its first sample, and so needs no time to warm up.
    pub const fn seeded(gain: f64) -> Self {
        Self { gain, initial: None, value: None }
    }

    /// The last output, or `None` while a seeded filter is empty.
    pub const fn value(&self) -> Option<f64> {
        self.value
    }

    /// Continues from `value`.
    pub const fn set_value(&mut self, value: f64) {
        self.value = Some(value);
    }

    /// Changes the weight of each new sample.
    pub const fn set_gain(&mut self, gain: f64) {
        self.gain = gain;
    }
}

impl Block for LowPass {
    type Out = f64;

    #[inline]
    fn step(&mut self, input: f64) -> f64 {
        let output = self.value.map_or(input, |last| self.gain * input + (1.0 - self.gain) * last);
        self.value = Some(output);
        output
    }

    fn reset(&mut self) {
        self.value = self.initial;
    }
}

impl Inspect for LowPass {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("gain", &mut self.gain);
        self.gain = self.gain.clamp(0.0, 1.0);
        panel.state("value", &mut self.value);
    }
}
