//! Blocks in series.

use crate::{Block, Inspect, Panel};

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

impl<A: Inspect, B: Inspect> Inspect for Chain<A, B> {
    fn expose(&mut self, panel: &mut Panel) {
        self.first.expose(panel);
        self.second.expose(panel);
    }
}

/// Steps the block inside only when there is a sample. It follows a block that may give none.
#[derive(Clone, Debug)]
pub struct IfSome<B>(pub B);

impl<In, B: Block<In>> Block<Option<In>> for IfSome<B> {
    type Out = Option<B::Out>;

    #[inline]
    fn step(&mut self, input: Option<In>) -> Self::Out {
        input.map(|input| self.0.step(input))
    }

    fn reset(&mut self) {
        self.0.reset();
    }
}

impl<B: Inspect> Inspect for IfSome<B> {
    fn expose(&mut self, panel: &mut Panel) {
        self.0.expose(panel);
    }
}

/// A function as a block: the glue between others. It has no state to reset.
#[derive(Clone, Copy, Debug)]
pub struct Map<F>(pub F);

impl<In, Out, F: Fn(In) -> Out> Block<In> for Map<F> {
    type Out = Out;

    #[inline]
    fn step(&mut self, input: In) -> Out {
        (self.0)(input)
    }

    fn reset(&mut self) {}
}

impl<F> Inspect for Map<F> {
    fn expose(&mut self, _: &mut Panel) {}
}
