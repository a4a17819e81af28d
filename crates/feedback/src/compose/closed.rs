//! Blocks that act on themselves or on one another.

use crate::{Block, Inspect, Panel};

/// Negative feedback: `y(k) = forward(u(k) − y(k − 1))`. The step of delay is what ends each turn (Cen 3.2.5).
///
/// ```
/// use weir_feedback::{Block, Closed, Compose, Gain, Integrator};
///
/// let mut follower = Closed::new(Gain(0.5).then(Integrator::new()));
/// assert_eq!([8.0; 3].map(|goal| follower.step(goal)), [4.0, 6.0, 7.0]);
/// assert_eq!(follower.error(), 2.0);
/// ```
#[derive(Clone, Debug)]
pub struct Closed<B> {
    /// Turns the error into the output.
    pub forward: B,
    error: f64,
    output: f64,
}

impl<B> Closed<B> {
    /// Closes the loop around `forward`, with an output of zero.
    pub const fn new(forward: B) -> Self {
        Self { forward, error: 0.0, output: 0.0 }
    }

    /// What the last step gave to `forward`.
    pub const fn error(&self) -> f64 {
        self.error
    }
}

impl<B: Block<Out = f64>> Block for Closed<B> {
    type Out = f64;

    #[inline]
    fn step(&mut self, reference: f64) -> f64 {
        self.error = reference - self.output;
        self.output = self.forward.step(self.error);
        self.output
    }

    fn reset(&mut self) {
        self.forward.reset();
        (self.error, self.output) = (0.0, 0.0);
    }
}

impl<B: Inspect> Inspect for Closed<B> {
    fn expose(&mut self, panel: &mut Panel) {
        panel.state("error", &mut self.error);
        panel.state("output", &mut self.output);
        self.forward.expose(panel);
    }
}

/// Higher-order feedback: before each step, one block's output sets a parameter of another (Cen 2.3).
///
/// ```
/// use weir_feedback::{Block, Compose, Gain, Invert, Maximum, Tuned};
///
/// // Automatic gain: the greatest sample so far comes out as 1.
/// let mut level = Tuned::new(Gain(1.0), Maximum::new().then(Invert), |gain: &mut Gain, to| gain.0 = to);
/// assert_eq!([4.0, 2.0, 8.0].map(|sample| level.step(sample)), [1.0, 0.5, 1.0]);
/// ```
#[derive(Clone, Debug)]
pub struct Tuned<B, T, F> {
    /// Gives the output.
    pub block: B,
    /// Sees the same input first.
    pub tuner: T,
    apply: F,
}

impl<B, T, F> Tuned<B, T, F> {
    /// `apply` gives each output of `tuner` to `block`.
    pub const fn new(block: B, tuner: T, apply: F) -> Self {
        Self { block, tuner, apply }
    }
}

impl<In: Clone, B: Block<In>, T: Block<In>, F: Fn(&mut B, T::Out)> Block<In> for Tuned<B, T, F> {
    type Out = B::Out;

    #[inline]
    fn step(&mut self, input: In) -> B::Out {
        (self.apply)(&mut self.block, self.tuner.step(input.clone()));
        self.block.step(input)
    }

    fn reset(&mut self) {
        self.block.reset();
        self.tuner.reset();
    }
}

impl<B: Inspect, T: Inspect, F> Inspect for Tuned<B, T, F> {
    fn expose(&mut self, panel: &mut Panel) {
        self.block.expose(panel);
        panel.part("tuner", &mut self.tuner);
    }
}
