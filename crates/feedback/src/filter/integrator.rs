//! `y(k) = y(k − 1) + u(k)` (Cen B.1).

use crate::{Block, Inspect, Panel};

/// The sum of all samples.
#[derive(Clone, Debug, Default)]
pub struct Integrator {
    value: f64,
}

impl Integrator {
    /// Starts at zero.
    pub const fn new() -> Self {
        Self { value: 0.0 }
    }

    /// The sum so far.
    pub const fn value(&self) -> f64 {
        self.value
    }

    /// Replaces the sum.
    pub const fn set_value(&mut self, value: f64) {
        self.value = value;
    }
}

impl Block for Integrator {
    type Out = f64;

    #[inline]
    fn step(&mut self, input: f64) -> f64 {
        self.value += input;
        self.value
    }

    fn reset(&mut self) {
        self.value = 0.0;
    }
}

impl Inspect for Integrator {
    fn expose(&mut self, panel: &mut Panel) {
        panel.state("value", &mut self.value);
    }
}
