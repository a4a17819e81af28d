//! Fires at `u ≤ low` or `u ≥ high`, and goes on firing until `u` is back at `middle`: three thresholds (GRAMS III).

use crate::{Band, Block, Inspect, Panel, Side};

/// Tells from which side a signal is still to be brought back.
#[derive(Clone, Copy, Debug)]
pub struct LatchedBand {
    /// The marks at which a side is taken.
    pub band: Band,
    /// Where either is let go.
    pub middle: f64,
    side: Option<Side>,
}

impl LatchedBand {
    /// Starts on neither side.
    pub const fn new(band: Band, middle: f64) -> Self {
        Self { band, middle, side: None }
    }

    /// The last output.
    pub const fn side(&self) -> Option<Side> {
        self.side
    }
}

impl Block for LatchedBand {
    type Out = Option<Side>;

    fn step(&mut self, input: f64) -> Option<Side> {
        self.side = match self.side {
            Some(Side::Low) if input < self.middle => self.side,
            Some(Side::High) if input > self.middle => self.side,
            _ => self.band.step(input),
        };
        self.side
    }

    fn reset(&mut self) {
        self.side = None;
    }
}

impl Inspect for LatchedBand {
    fn expose(&mut self, panel: &mut Panel) {
        self.band.expose(panel);
        panel.parameter("middle", &mut self.middle);
    }
}
