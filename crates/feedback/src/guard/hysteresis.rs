//! On when `u > on_above`, off when `u < off_below`, and otherwise as before: a Schmitt trigger.

use crate::{Block, Inspect, Panel};

/// A switch that noise between its two marks cannot flip.
#[derive(Clone, Debug)]
pub struct Hysteresis {
    off_below: f64,
    on_above: f64,
    on: bool,
}

impl Hysteresis {
    /// Starts off.
    pub const fn new(off_below: f64, on_above: f64) -> Self {
        Self { off_below, on_above, on: false }
    }

    /// The last output.
    pub const fn is_on(&self) -> bool {
        self.on
    }
}

impl Block for Hysteresis {
    type Out = bool;

    fn step(&mut self, input: f64) -> bool {
        if input > self.on_above {
            self.on = true;
        } else if input < self.off_below {
            self.on = false;
        }
        self.on
    }

    fn reset(&mut self) {
        self.on = false;
    }
}

impl Inspect for Hysteresis {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("off_below", &mut self.off_below);
        panel.parameter("on_above", &mut self.on_above);
        panel.state("on", &mut self.on);
    }
}
