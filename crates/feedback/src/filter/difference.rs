//! `y(k) = u(k) − u(k − 1)`, with `u = 0` before the start (Cen B.1).

use crate::{Block, Inspect, Panel};

/// The change since the last sample.
#[derive(Clone, Debug, Default)]
pub struct Difference {
    previous: f64,
}

impl Difference {
    /// Measures the first sample from zero.
    pub const fn new() -> Self {
        Self { previous: 0.0 }
    }
}

impl Block for Difference {
    type Out = f64;

    #[inline]
    fn step(&mut self, input: f64) -> f64 {
        input - std::mem::replace(&mut self.previous, input)
    }

    fn reset(&mut self) {
        self.previous = 0.0;
    }
}

impl Inspect for Difference {
    fn expose(&mut self, panel: &mut Panel) {
        panel.state("previous", &mut self.previous);
    }
}
