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
