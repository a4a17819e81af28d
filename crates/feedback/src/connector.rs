//! Blocks that join signals (Cen B.3). Each input is an `Option`, since signals need not come together.

use crate::{Block, Inspect, Panel};

/// A weighted sum of the latest sample on each input. Only a sample on the first input gives an output.
///
/// ```
/// use weir_feedback::{Block, Merger};
///
/// let mut error = Merger::new([1.0, -1.0]);
/// assert_eq!(error.step([None, Some(3.0)]), None);
/// assert_eq!(error.step([Some(10.0), None]), Some(7.0));
/// ```
#[derive(Clone, Debug)]
pub struct Merger<const N: usize> {
    weights: [f64; N],
    latched: [f64; N],
}

impl<const N: usize> Merger<N> {
    /// With a weight for each input. Every input starts at zero.
    pub const fn new(weights: [f64; N]) -> Self {
        Self { weights, latched: [0.0; N] }
    }
}

impl<const N: usize> Block<[Option<f64>; N]> for Merger<N> {
    type Out = Option<f64>;

    fn step(&mut self, inputs: [Option<f64>; N]) -> Option<f64> {
        for (latched, input) in self.latched.iter_mut().zip(inputs) {
            *latched = input.unwrap_or(*latched);
        }
        inputs.first()?.map(|_| self.weights.iter().zip(self.latched).map(|(weight, input)| weight * input).sum())
    }

    fn reset(&mut self) {
        self.latched = [0.0; N];
    }
}

impl<const N: usize> Inspect for Merger<N> {
    fn expose(&mut self, panel: &mut Panel) {
        for (input, (weight, latched)) in self.weights.iter_mut().zip(&mut self.latched).enumerate() {
            panel.parameter(&format!("weight{input}"), weight);
            panel.state(&format!("input{input}"), latched);
        }
    }
}

/// A latch. It takes `(sample, fire)`, and gives its latest sample when fired. Latch a tuple for several signals.
///
/// ```
/// use weir_feedback::{Block, Trigger};
///
/// let mut latch = Trigger::new();
/// assert_eq!(latch.step((Some(4.0), false)), None);
/// assert_eq!(latch.step((None, true)), Some(4.0));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Trigger<T = f64> {
    latched: Option<T>,
}

impl<T> Trigger<T> {
    /// Gives nothing until it has had a sample.
    pub const fn new() -> Self {
        Self { latched: None }
    }
}

impl<T: Clone> Block<(Option<T>, bool)> for Trigger<T> {
    type Out = Option<T>;

    fn step(&mut self, (input, fire): (Option<T>, bool)) -> Option<T> {
        self.latched = input.or(self.latched.take());
        self.latched.as_ref().filter(|_| fire).cloned()
    }

    fn reset(&mut self) {
        self.latched = None;
    }
}

impl Inspect for Trigger {
    fn expose(&mut self, panel: &mut Panel) {
        panel.state("value", &mut self.latched);
    }
}

/// A multiplexer: passes one of the samples that are present.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mux {
    /// The one on the earliest input.
    First,
    /// The least.
    Least,
    /// The greatest.
    Greatest,
}

impl<const N: usize> Block<[Option<f64>; N]> for Mux {
    type Out = Option<f64>;

    #[inline]
    fn step(&mut self, inputs: [Option<f64>; N]) -> Option<f64> {
        let mut present = inputs.into_iter().flatten();
        match self {
            Self::First => present.next(),
            Self::Least => present.reduce(f64::min),
            Self::Greatest => present.reduce(f64::max),
        }
    }

    fn reset(&mut self) {}
}

impl Inspect for Mux {
    fn expose(&mut self, _: &mut Panel) {}
}
