//! Blocks side by side.

use crate::{Block, Inspect, Panel};

/// Gives one input to two blocks, and pairs their outputs.
#[derive(Clone, Debug)]
pub struct Fork<A, B>(pub A, pub B);

impl<In: Clone, A: Block<In>, B: Block<In>> Block<In> for Fork<A, B> {
    type Out = (A::Out, B::Out);

    #[inline]
    fn step(&mut self, input: In) -> Self::Out {
        (self.0.step(input.clone()), self.1.step(input))
    }

    fn reset(&mut self) {
        self.0.reset();
        self.1.reset();
    }
}

impl<A: Inspect, B: Inspect> Inspect for Fork<A, B> {
    fn expose(&mut self, panel: &mut Panel) {
        self.0.expose(panel);
        self.1.expose(panel);
    }
}

/// Gives each half of a pair to its own block.
#[derive(Clone, Debug)]
pub struct Beside<A, B>(pub A, pub B);

impl<Left, Right, A: Block<Left>, B: Block<Right>> Block<(Left, Right)> for Beside<A, B> {
    type Out = (A::Out, B::Out);

    #[inline]
    fn step(&mut self, (left, right): (Left, Right)) -> Self::Out {
        (self.0.step(left), self.1.step(right))
    }

    fn reset(&mut self) {
        self.0.reset();
        self.1.reset();
    }
}

impl<A: Inspect, B: Inspect> Inspect for Beside<A, B> {
    fn expose(&mut self, panel: &mut Panel) {
        self.0.expose(panel);
        self.1.expose(panel);
    }
}
