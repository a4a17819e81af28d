//! Blocks in series.

use crate::Block;

/// Feeds the output of `first` to `second`.
#[derive(Clone, Debug)]
pub struct Chain<A, B> {
    /// Takes the input.
    pub first: A,
    /// Gives the output.
    pub second: B,
}

impl<A, B> Chain<A, B> {
    /// `first`, then `second`.
    pub const fn new(first: A, second: B) -> Self {
        Self { first, second }
    }
}

impl<In, A: Block<In>, B: Block<A::Out>> Block<In> for Chain<A, B> {
    type Out = B::Out;

    #[inline]
    fn step(&mut self, input: In) -> B::Out {
        self.second.step(self.first.step(input))
    }

    fn reset(&mut self) {
        self.first.reset();
        self.second.reset();
    }
}

/// Builds larger blocks from any block.
pub trait Compose<In = f64>: Block<In> + Sized {
    /// Feeds this block's output to `next`.
    fn then<B: Block<Self::Out>>(self, next: B) -> Chain<Self, B> {
        Chain::new(self, next)
    }
}

impl<In, A: Block<In>> Compose<In> for A {}
