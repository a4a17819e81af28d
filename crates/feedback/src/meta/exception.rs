//! Telling the application that no policy applies (Cen 3.3.3).

use std::fmt;

use crate::{Block, Inspect, Panel};

/// A sample that broke an assumption of the loop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exception {
    /// What was assumed, in words.
    pub assumption: &'static str,
    /// The sample.
    pub value: f64,
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} breaks the assumption that {}", self.value, self.assumption)
    }
}

impl std::error::Error for Exception {}

/// Passes a sample while its guard is true, and gives an [`Exception`] otherwise.
///
/// ```
/// use weir_feedback::{Block, Compose, LowPass};
///
/// let mut loss = LowPass::new(0.5).assuming("loss is under 30%", |loss| loss < 0.3);
/// assert_eq!(loss.step(0.5), Ok(0.25));
/// assert_eq!(loss.step(0.5).unwrap_err().to_string(), "0.375 breaks the assumption that loss is under 30%");
/// ```
#[derive(Clone, Debug)]
pub struct Assume<G> {
    assumption: &'static str,
    guard: G,
}

impl<G> Assume<G> {
    /// `guard` tells whether `assumption` holds.
    pub const fn new(assumption: &'static str, guard: G) -> Self {
        Self { assumption, guard }
    }
}

impl<G: Block<Out = bool>> Block for Assume<G> {
    type Out = Result<f64, Exception>;

    fn step(&mut self, value: f64) -> Self::Out {
        if self.guard.step(value) { Ok(value) } else { Err(Exception { assumption: self.assumption, value }) }
    }

    fn reset(&mut self) {
        self.guard.reset();
    }
}

impl<G: Inspect> Inspect for Assume<G> {
    fn expose(&mut self, panel: &mut Panel) {
        self.guard.expose(panel);
    }
}

/// Gives each exception to a callback, and passes everything else.
#[derive(Clone, Debug)]
pub struct Catch<F>(pub F);

impl<T, F: FnMut(Exception)> Block<Result<T, Exception>> for Catch<F> {
    type Out = Option<T>;

    fn step(&mut self, input: Result<T, Exception>) -> Option<T> {
        input.map_err(&mut self.0).ok()
    }

    fn reset(&mut self) {}
}

impl<F> Inspect for Catch<F> {
    fn expose(&mut self, _: &mut Panel) {}
}
