//! A policy that an event plugs in and a timer unplugs (Cen 2.4.3, 4.3.8).

use crate::{Block, Inspect, Panel, Watchdog};

/// Runs its block only while its guard has fired lately. Takes `(now, input)`.
///
/// Unplugging is lazy: the first step after the time is up does it, and resets the block.
///
/// ```
/// use weir_feedback::{Bias, Block, Guarded};
///
/// let mut on_loss = Guarded::new(Bias(1.0), 60.0);
/// assert_eq!(on_loss.step((0.0, 30.0)), None);
/// on_loss.fire(5.0);
/// assert_eq!(on_loss.step((6.0, 30.0)), Some(31.0));
/// assert_eq!(on_loss.step((65.0, 30.0)), None);
/// ```
#[derive(Clone, Debug)]
pub struct Guarded<B> {
    /// The policy.
    pub block: B,
    timer: Watchdog,
}

impl<B> Guarded<B> {
    /// Unplugged. Each event plugs `block` in for `hold` seconds.
    pub const fn new(block: B, hold: f64) -> Self {
        Self { block, timer: Watchdog::new(hold) }
    }

    /// The guarded event has happened.
    pub const fn fire(&mut self, now: f64) {
        self.timer.feed(now);
    }

    /// Whether a step at `now` would run the block.
    pub fn is_plugged(&self, now: f64) -> bool {
        self.timer.deadline().is_some_and(|deadline| now < deadline)
    }
}

impl<In, B: Block<In>> Block<(f64, In)> for Guarded<B> {
    type Out = Option<B::Out>;

    fn step(&mut self, (now, input): (f64, In)) -> Self::Out {
        if self.timer.expired(now) {
            self.reset();
        }
        self.is_plugged(now).then(|| self.block.step(input))
    }

    fn reset(&mut self) {
        self.timer.disarm();
        self.block.reset();
    }
}

impl<B: Inspect> Inspect for Guarded<B> {
    fn expose(&mut self, panel: &mut Panel) {
        self.block.expose(panel);
        panel.part("guard", &mut self.timer);
    }
}
