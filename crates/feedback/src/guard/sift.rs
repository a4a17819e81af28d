//! Passes `u` only when `u ≥ threshold` (Cen 4.3.3).

use crate::Block;
use crate::inspect::parameters;

/// Keeps the samples that reach a threshold.
#[derive(Clone, Copy, Debug)]
pub struct Sift(pub f64);

impl Block for Sift {
    type Out = Option<f64>;

    #[inline]
    fn step(&mut self, input: f64) -> Option<f64> {
        (input >= self.0).then_some(input)
    }

    fn reset(&mut self) {}
}

parameters!(Sift { "threshold": 0 });
