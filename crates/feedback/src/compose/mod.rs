//! Larger blocks from smaller ones (Cen 2.3). Each is a plain generic struct, so the compiler sees through all of it.

mod chain;
mod closed;
mod parallel;

pub use chain::{Chain, IfSome, Map};
pub use closed::{Closed, Tuned};
pub use parallel::{Beside, Fork};

use crate::{Assume, Block, Named, Probe};

/// Builds larger blocks from any block.
pub trait Compose<In = f64>: Block<In> + Sized {
    /// Feeds this block's output to `next`.
    fn then<B: Block<Self::Out>>(self, next: B) -> Chain<Self, B> {
        Chain::new(self, next)
    }

    /// Feeds this block's output to `next`, when there is one.
    ///
    /// ```
    /// use weir_feedback::{Block, Compose, Difference, Integrator, Sift, Bias};
    ///
    /// // Counts the gaps in a run of packet numbers.
    /// let mut lost = Difference::new().then(Sift(2.0)).and_then(Bias(-1.0).then(Integrator::new()));
    /// assert_eq!([1.0, 2.0, 5.0, 7.0].map(|number| lost.step(number)), [None, None, Some(2.0), Some(3.0)]);
    /// ```
    fn and_then<T, B: Block<T>>(self, next: B) -> Chain<Self, IfSome<B>>
    where
        Self: Block<In, Out = Option<T>>,
    {
        Chain::new(self, IfSome(next))
    }

    /// Passes this block's output through a function.
    fn map<Out, F: Fn(Self::Out) -> Out>(self, function: F) -> Chain<Self, Map<F>> {
        Chain::new(self, Map(function))
    }

    /// Gives each sample to this block and to `other`, and pairs their outputs.
    ///
    /// ```
    /// use weir_feedback::{Block, Compose, Maximum, Minimum};
    ///
    /// let mut range = Maximum::new().fork(Minimum::new()).map(|(high, low)| high - low);
    /// assert_eq!([3.0, 7.0, 2.0].map(|sample| range.step(sample)), [0.0, 4.0, 5.0]);
    /// ```
    fn fork<B: Block<In>>(self, other: B) -> Fork<Self, B> {
        Fork(self, other)
    }

    /// Takes pairs: the first of each for this block, the second for `other`.
    fn beside<B>(self, other: B) -> Beside<Self, B> {
        Beside(self, other)
    }

    /// Puts this block's ports under `name`.
    fn named(self, name: &'static str) -> Named<Self> {
        Named { name, block: self }
    }

    /// Shows this block's output to a scope.
    fn probed(self, probe: Probe) -> Chain<Self, Probe> {
        Chain::new(self, probe)
    }

    /// Raises an [`Exception`](crate::Exception) for each output of which `holds` is false.
    fn assuming<F: Fn(f64) -> bool>(self, assumption: &'static str, holds: F) -> Chain<Self, Assume<Map<F>>> {
        Chain::new(self, Assume::new(assumption, Map(holds)))
    }

    /// The outputs for a run of samples.
    fn run(&mut self, inputs: impl IntoIterator<Item = In>) -> impl Iterator<Item = Self::Out> {
        inputs.into_iter().map(|input| self.step(input))
    }
}

impl<In, A: Block<In>> Compose<In> for A {}
