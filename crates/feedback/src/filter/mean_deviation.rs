//! `mean = lowpass(u)`, `deviation = lowpass(|u − mean|)` (Cen 2.3).

use crate::{Abs, Block, Chain, Inspect, LowPass, Panel};

/// Estimates a signal's mean, and how far its samples stray from that.
#[derive(Clone, Debug)]
pub struct MeanDeviation {
    mean: LowPass,
    deviation: Chain<Abs, LowPass>,
}

impl MeanDeviation {
    /// The mean starts at the first sample, and the deviation at zero.
    pub const fn seeded(mean_gain: f64, deviation_gain: f64) -> Self {
        Self { mean: LowPass::seeded(mean_gain), deviation: Chain::new(Abs, LowPass::new(deviation_gain)) }
    }

    /// The mean, once there has been a sample.
    pub const fn mean(&self) -> Option<f64> {
        self.mean.value()
    }

    /// The mean absolute deviation.
    pub fn deviation(&self) -> f64 {
        self.deviation.second.value().unwrap_or(0.0)
    }
}

impl Block for MeanDeviation {
    type Out = (f64, f64);

    #[inline]
    fn step(&mut self, input: f64) -> (f64, f64) {
        let mean = self.mean.step(input);
        (mean, self.deviation.step(input - mean))
    }

    fn reset(&mut self) {
        self.mean.reset();
        self.deviation.reset();
    }
}

impl Inspect for MeanDeviation {
    fn expose(&mut self, panel: &mut Panel) {
        panel.part("mean", &mut self.mean);
        panel.part("deviation", &mut self.deviation);
    }
}
