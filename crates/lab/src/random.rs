//! Seeded random numbers.

use weir_wire::Span;

/// A stream of random numbers that depends only on its seed.
#[derive(Clone, Debug)]
pub struct Random(fastrand::Rng);

impl Random {
    /// The stream of `seed`.
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed)).fork()
    }

    /// A stream of its own for one part of a model, so that the part's draws do not disturb the others.
    pub fn fork(&mut self) -> Self {
        Self(self.0.fork())
    }

    /// Uniform in [0, 1).
    pub fn unit(&mut self) -> f64 {
        self.0.f64()
    }

    /// True with this probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        probability > 0.0 && self.unit() < probability
    }

    /// Uniform between zero and `most`.
    pub fn up_to(&mut self, most: Span) -> Span {
        most * self.unit()
    }

    /// Uniform in [−1, 1).
    pub fn signed(&mut self) -> f64 {
        2.0 * self.unit() - 1.0
    }

    /// Exponentially distributed.
    pub fn exponential(&mut self, mean: Span) -> Span {
        mean * -(1.0 - self.unit()).ln()
    }

    /// Pareto distributed; `shape` is above 1.
    pub fn pareto(&mut self, mean: Span, shape: f64) -> Span {
        mean * ((shape - 1.0) / shape * (1.0 - self.unit()).powf(-1.0 / shape))
    }

    /// Fills `bytes` with noise.
    pub fn fill(&mut self, bytes: &mut [u8]) {
        self.0.fill(bytes);
    }
}
