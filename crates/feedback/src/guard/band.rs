//! Fires when `u ≤ low` or `u ≥ high`: a pair of water marks.

use crate::{Block, Inspect, Panel};

/// Which mark a signal has reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// At or below the low mark.
    Low,
    /// At or above the high mark.
    High,
}

/// Tells on which side a signal has left a range.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    /// The low mark.
    pub low: f64,
    /// The high mark.
    pub high: f64,
}

impl Block for Band {
    type Out = Option<Side>;

    fn step(&mut self, input: f64) -> Option<Side> {
        if input <= self.low { Some(Side::Low) } else { (input >= self.high).then_some(Side::High) }
    }

    fn reset(&mut self) {}
}

impl Inspect for Band {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("low", &mut self.low);
        panel.parameter("high", &mut self.high);
    }
}
