//! Two policies, each for its own domain, and a guard that tells which one applies (Cen 2.4.1).

use crate::{Block, Inspect, Panel};

/// Runs `on` while its guard is true and `off` otherwise. At each change the new block takes over the old one's states.
///
/// ```
/// use weir_feedback::{Block, Hysteresis, LowPass, Switch};
///
/// // Slow for small signals, quick for large ones.
/// let mut filter = Switch::new(Hysteresis::new(10.0, 20.0), LowPass::new(0.25), LowPass::new(0.5));
/// assert_eq!([8.0, 30.0, 0.0].map(|sample| filter.step(sample)), [2.0, 16.0, 12.0]);
/// ```
#[derive(Clone, Debug)]
pub struct Switch<G, A, B> {
    guard: G,
    off: A,
    on: B,
    is_on: bool,
}

impl<G, A, B> Switch<G, A, B> {
    /// Starts with `off`. The guard sees each sample first.
    pub const fn new(guard: G, off: A, on: B) -> Self {
        Self { guard, off, on, is_on: false }
    }

    /// Whether `on` took the last sample.
    pub const fn is_on(&self) -> bool {
        self.is_on
    }
}

impl<In: Clone, G, A, B> Block<In> for Switch<G, A, B>
where
    G: Block<In, Out = bool>,
    A: Block<In> + Inspect,
    B: Block<In, Out = A::Out> + Inspect,
{
    type Out = A::Out;

    fn step(&mut self, input: In) -> A::Out {
        let is_on = self.guard.step(input.clone());
        match (std::mem::replace(&mut self.is_on, is_on), is_on) {
            (false, true) => {
                self.on.reset();
                self.on.take_over(&mut self.off);
            }
            (true, false) => {
                self.off.reset();
                self.off.take_over(&mut self.on);
            }
            _ => {}
        }
        if is_on { self.on.step(input) } else { self.off.step(input) }
    }

    fn reset(&mut self) {
        self.guard.reset();
        self.off.reset();
        self.on.reset();
        self.is_on = false;
    }
}

impl<G: Inspect, A: Inspect, B: Inspect> Inspect for Switch<G, A, B> {
    fn expose(&mut self, panel: &mut Panel) {
        panel.state("is_on", &mut self.is_on);
        panel.part("guard", &mut self.guard);
        panel.part("off", &mut self.off);
        panel.part("on", &mut self.on);
    }
}
