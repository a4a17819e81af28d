//! `y(k) = b₀u(k) + b₁u(k − 1) + … − a₁y(k − 1) − a₂y(k − 2) − …`: any linear difference equation (Cen 2.5.2).

use crate::{Block, Inspect, Panel};

/// The filter with transfer function `(b₀ + b₁z⁻¹ + …) / (1 + a₁z⁻¹ + …)`.
///
/// ```
/// use weir_feedback::{Block, Linear};
///
/// let mut fibonacci = Linear::new([1.0], [-1.0, -1.0]);
/// assert_eq!([1.0, 0.0, 0.0, 0.0, 0.0].map(|pulse| fibonacci.step(pulse)), [1.0, 1.0, 2.0, 3.0, 5.0]);
/// ```
#[derive(Clone, Debug)]
pub struct Linear<const B: usize, const A: usize> {
    numerator: [f64; B],
    denominator: [f64; A],
    /// Newest first, as is `outputs`.
    inputs: [f64; B],
    outputs: [f64; A],
}

impl<const B: usize, const A: usize> Linear<B, A> {
    /// From `[b₀, b₁, …]` and `[a₁, a₂, …]`, at rest.
    pub const fn new(numerator: [f64; B], denominator: [f64; A]) -> Self {
        Self { numerator, denominator, inputs: [0.0; B], outputs: [0.0; A] }
    }
}

fn shift(history: &mut [f64], newest: f64) {
    history.iter_mut().fold(newest, |newer, place| std::mem::replace(place, newer));
}

fn dot(weights: &[f64], history: &[f64]) -> f64 {
    weights.iter().zip(history).map(|(weight, sample)| weight * sample).sum()
}

impl<const B: usize, const A: usize> Block for Linear<B, A> {
    type Out = f64;

    #[inline]
    fn step(&mut self, input: f64) -> f64 {
        shift(&mut self.inputs, input);
        let output = dot(&self.numerator, &self.inputs) - dot(&self.denominator, &self.outputs);
        shift(&mut self.outputs, output);
        output
    }

    fn reset(&mut self) {
        *self = Self::new(self.numerator, self.denominator);
    }
}

impl<const B: usize, const A: usize> Inspect for Linear<B, A> {
    fn expose(&mut self, panel: &mut Panel) {
        for (lag, (weight, input)) in self.numerator.iter_mut().zip(&mut self.inputs).enumerate() {
            panel.parameter(&format!("b{lag}"), weight);
            panel.state(&format!("u{lag}"), input);
        }
        for (lag, (weight, output)) in self.denominator.iter_mut().zip(&mut self.outputs).enumerate() {
            panel.parameter(&format!("a{}", lag + 1), weight);
            panel.state(&format!("y{lag}"), output);
        }
    }
}
