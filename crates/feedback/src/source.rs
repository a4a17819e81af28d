//! Signals to drive a simulation (Cen 3.4.3). A source is a block that takes `()`; a reset rewinds it.

use std::f64::consts::TAU;

use crate::{Block, Inspect, Panel};

/// A signal with a fixed shape and a height of one. [`Gain`](crate::Gain) and [`Bias`](crate::Bias) place it.
///
/// ```
/// use weir_feedback::{Compose, Gain, Wave};
///
/// let mut load = Wave::square(4.0).then(Gain(5.0));
/// assert!(load.run([(); 5]).eq([5.0, 5.0, -5.0, -5.0, 5.0]));
/// ```
#[derive(Clone, Debug)]
pub struct Wave {
    /// The value at a number of periods from the start.
    shape: fn(f64) -> f64,
    period: f64,
    elapsed: f64,
}

impl Wave {
    /// Any shape, as a function of the periods since the start. `period` is in steps.
    pub const fn new(period: f64, shape: fn(f64) -> f64) -> Self {
        Self { shape, period, elapsed: 0.0 }
    }

    /// Always 1.
    pub const fn constant() -> Self {
        Self::new(1.0, |_| 1.0)
    }

    /// 0 for `steps`, then 1.
    pub const fn step_after(steps: f64) -> Self {
        Self::new(steps, |periods| if periods < 1.0 { 0.0 } else { 1.0 })
    }

    /// From 0, rising by 1 a step.
    pub const fn ramp() -> Self {
        Self::new(1.0, |periods| periods)
    }

    /// From 0, between −1 and 1.
    pub const fn sine(period: f64) -> Self {
        Self::new(period, |periods| (TAU * periods).sin())
    }

    /// 1 for half of each period, then −1.
    pub const fn square(period: f64) -> Self {
        Self::new(period, |periods| if periods.fract() < 0.5 { 1.0 } else { -1.0 })
    }

    /// From −1 up to 1 and back.
    pub const fn triangle(period: f64) -> Self {
        Self::new(period, |periods| 1.0 - 4.0 * (periods.fract() - 0.5).abs())
    }
}

impl Block<()> for Wave {
    type Out = f64;

    fn step(&mut self, (): ()) -> f64 {
        let output = (self.shape)(self.elapsed / self.period);
        self.elapsed += 1.0;
        output
    }

    fn reset(&mut self) {
        self.elapsed = 0.0;
    }
}

impl Inspect for Wave {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("period", &mut self.period);
        panel.state("elapsed", &mut self.elapsed);
    }
}

/// Independent random samples, by SplitMix64. One seed always gives the same ones.
#[derive(Clone, Debug)]
pub struct Noise {
    normal: bool,
    seed: u64,
    counter: u64,
}

impl Noise {
    /// Even from 0 up to 1.
    pub const fn uniform(seed: u64) -> Self {
        Self { normal: false, seed, counter: seed }
    }

    /// Normal, with mean 0 and deviation 1.
    pub const fn normal(seed: u64) -> Self {
        Self { normal: true, seed, counter: seed }
    }

    fn draw(&mut self) -> f64 {
        self.counter = self.counter.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.counter ^ self.counter >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }
}

impl Block<()> for Noise {
    type Out = f64;

    fn step(&mut self, (): ()) -> f64 {
        let draw = self.draw();
        // The Box–Muller transform.
        if self.normal { (-2.0 * (1.0 - draw).ln()).sqrt() * (TAU * self.draw()).cos() } else { draw }
    }

    fn reset(&mut self) {
        self.counter = self.seed;
    }
}

impl Inspect for Noise {
    fn expose(&mut self, _: &mut Panel) {}
}

/// Recorded samples, and then nothing (Cen 3.4.2).
#[derive(Clone, Debug)]
pub struct Replay {
    samples: Vec<f64>,
    position: usize,
}

impl FromIterator<f64> for Replay {
    fn from_iter<I: IntoIterator<Item = f64>>(samples: I) -> Self {
        Self { samples: samples.into_iter().collect(), position: 0 }
    }
}

impl Block<()> for Replay {
    type Out = Option<f64>;

    fn step(&mut self, (): ()) -> Option<f64> {
        let sample = *self.samples.get(self.position)?;
        self.position += 1;
        Some(sample)
    }

    fn reset(&mut self) {
        self.position = 0;
    }
}

impl Inspect for Replay {
    fn expose(&mut self, panel: &mut Panel) {
        panel.state("position", &mut self.position);
    }
}
