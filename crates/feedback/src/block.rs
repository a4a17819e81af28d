//! The one interface of every component (Cen 2.2).

/// A component that turns each input sample into an output sample.
///
/// A block that may give no output has `Out = Option<_>`. One that needs the time takes `(now, value)`, in seconds.
pub trait Block<In = f64> {
    /// What one step gives.
    type Out;

    /// Takes one sample.
    fn step(&mut self, input: In) -> Self::Out;

    /// Forgets every sample so far. Parameters stay.
    fn reset(&mut self);
}

impl<In, B: Block<In> + ?Sized> Block<In> for Box<B> {
    type Out = B::Out;

    fn step(&mut self, input: In) -> B::Out {
        (**self).step(input)
    }

    fn reset(&mut self) {
        (**self).reset();
    }
}
