//! `y(k) = u(k)`, kept between `y(k − 1) − fall` and `y(k − 1) + rise`.

use crate::{Block, Inspect, Panel};

/// Limits how fast a signal changes. It starts at its first sample.
#[derive(Clone, Debug)]
pub struct Slew {
    fall: f64,
    rise: f64,
    value: Option<f64>,
}

impl Slew {
    /// With the greatest fall and the greatest rise in one step, both positive.
    pub const fn new(fall: f64, rise: f64) -> Self {
        Self { fall, rise, value: None }
    }
}

impl Block for Slew {
    type Out = f64;

    #[inline]
    fn step(&mut self, input: f64) -> f64 {
        let last = self.value.unwrap_or(input);
        *self.value.insert(input.max(last - self.fall).min(last + self.rise))
    }

    fn reset(&mut self) {
        self.value = None;
    }
}

impl Inspect for Slew {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("fall", &mut self.fall);
        panel.parameter("rise", &mut self.rise);
        panel.state("value", &mut self.value);
    }
}
