//! A place in a loop whose block can change while the loop runs (Cen 3.3.2).

use crate::{Block, Inspect, Panel};

/// A block with ports. `Box<dyn Component<Out = f64>>` holds one whose type is chosen at run time.
pub trait Component<In = f64>: Block<In> + Inspect + Send {}

impl<In, B: Block<In> + Inspect + Send> Component<In> for B {}

/// Holds a block or none. While it is empty it gives no output.
///
/// ```
/// use weir_feedback::{Block, Component, LowPass, Median, Slot};
///
/// let mut estimate: Slot<Box<dyn Component<Out = f64>>> = Slot::empty();
/// assert_eq!(estimate.step(1.0), None);
/// estimate.plug(Box::new(LowPass::new(0.5)));
/// assert_eq!(estimate.step(20.0), Some(10.0));
///
/// // The median starts from the lowpass filter's 10.
/// estimate.replug(Box::new(Median::new(5)));
/// assert_eq!(estimate.step(12.0), Some(11.0));
/// ```
#[derive(Clone, Debug)]
pub struct Slot<B> {
    block: Option<B>,
}

impl<B> Slot<B> {
    /// With nothing plugged in.
    pub const fn empty() -> Self {
        Self { block: None }
    }

    /// Plugs in `block` as it is, and gives back the one before.
    pub const fn plug(&mut self, block: B) -> Option<B> {
        self.block.replace(block)
    }

    /// Plugs in `block` with the states of the one before, which it gives back.
    pub fn replug(&mut self, mut block: B) -> Option<B>
    where
        B: Inspect,
    {
        block.take_over(self);
        self.plug(block)
    }

    /// Takes the block out, with its state.
    pub const fn unplug(&mut self) -> Option<B> {
        self.block.take()
    }

    /// The block that is plugged in.
    pub const fn plugged(&self) -> Option<&B> {
        self.block.as_ref()
    }

    /// The same, to change.
    pub const fn plugged_mut(&mut self) -> Option<&mut B> {
        self.block.as_mut()
    }
}

impl<In, B: Block<In>> Block<In> for Slot<B> {
    type Out = Option<B::Out>;

    #[inline]
    fn step(&mut self, input: In) -> Self::Out {
        self.block.as_mut().map(|block| block.step(input))
    }

    fn reset(&mut self) {
        if let Some(block) = &mut self.block {
            block.reset();
        }
    }
}

impl<B: Inspect> Inspect for Slot<B> {
    fn expose(&mut self, panel: &mut Panel) {
        if let Some(block) = &mut self.block {
            block.expose(panel);
        }
    }
}
