//! Passes nothing for a while after a reset, so that a loop does not act on its own transient.

use crate::{Block, Inspect, Panel};

/// Shut for `delay` seconds from the first sample that follows a reset, then open.
#[derive(Clone, Debug)]
pub struct TimeGate {
    delay: f64,
    first_sample: Option<f64>,
}

impl TimeGate {
    /// Starts as after a reset.
    pub const fn new(delay: f64) -> Self {
        Self { delay, first_sample: None }
    }

    /// Changes the delay, still counted from the same sample.
    pub const fn set_delay(&mut self, delay: f64) {
        self.delay = delay;
    }
}

impl Block<(f64, f64)> for TimeGate {
    type Out = Option<f64>;

    fn step(&mut self, (now, input): (f64, f64)) -> Option<f64> {
        (now >= *self.first_sample.get_or_insert(now) + self.delay).then_some(input)
    }

    fn reset(&mut self) {
        self.first_sample = None;
    }
}

impl Inspect for TimeGate {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("delay", &mut self.delay);
        panel.state("first_sample", &mut self.first_sample);
    }
}
