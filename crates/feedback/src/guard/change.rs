//! Passes `u` only when it differs from the sample before: an edge detector.

use crate::{Block, Inspect, Panel};

/// Turns a state into the events of its changing.
///
/// ```
/// use weir_feedback::{Block, Change};
///
/// let mut edges = Change::from(0.0);
/// assert_eq!([0.0, 2.0, 2.0, 0.0].map(|sample| edges.step(sample)), [None, Some(2.0), None, Some(0.0)]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Change {
    initial: f64,
    last: f64,
}

impl From<f64> for Change {
    /// As if `initial` had been the last sample.
    fn from(initial: f64) -> Self {
        Self { initial, last: initial }
    }
}

impl Block for Change {
    type Out = Option<f64>;

    fn step(&mut self, input: f64) -> Option<f64> {
        (std::mem::replace(&mut self.last, input) != input).then_some(input)
    }

    fn reset(&mut self) {
        self.last = self.initial;
    }
}

impl Inspect for Change {
    fn expose(&mut self, panel: &mut Panel) {
        panel.state("last", &mut self.last);
    }
}
