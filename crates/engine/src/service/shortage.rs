//! Whether processor time is short. Weir's addition to GRAMS.
//!
//! Deep buffers hide a shortage from the viewers' starvation counts for a minute, in which far too many newcomers would be
//! let in. So the origin also counts as failing everyone while its busiest thread has little idle time, unless that is
//! only because buffers are filling.

use weir_feedback::{Block, TimedLowPass, WindowedRate};
use weir_wire::{Instant, Span};

/// A thread whose viewers give way still rests between their turns, for up to this share of the time.
const MIN_IDLE: f64 = 0.25;
/// Buffers are filling while viewers get this many seconds of media each second, on the mean.
const AMPLE_SUPPLY: f64 = 1.3;
/// The seconds over which both are measured, and the count's time constant.
const MEMORY: f64 = 1.0;

pub(super) struct Shortage {
    /// The latest idle share of the busiest thread, and its mean.
    idle: (f64, TimedLowPass),
    /// The media that all viewers have been sent in this round, and its rate.
    supply: (Span, WindowedRate),
    count: TimedLowPass,
}

impl Shortage {
    pub fn new() -> Self {
        let [mut idle, mut count] = [MEMORY; 2].map(TimedLowPass::new);
        idle.set_value(1.0);
        count.set_value(0.0);
        Self { idle: (1.0, idle), supply: (Span::ZERO, WindowedRate::new(MEMORY)), count }
    }

    pub fn set_idle(&mut self, share: f64) {
        self.idle.0 = share;
    }

    pub fn add_supply(&mut self, media: Span) {
        self.supply.0 += media;
    }

    /// A count from 0 to 1, like a viewer's.
    pub fn end_round(&mut self, now: Instant, viewers: usize) -> f64 {
        let idle = self.idle.1.step((now.as_secs(), self.idle.0));
        let supply = self.supply.1.step((now.as_secs(), std::mem::take(&mut self.supply.0).as_secs()));
        let is_short = idle < MIN_IDLE && supply.is_some_and(|supply| supply < AMPLE_SUPPLY * viewers as f64);
        self.count.step((now.as_secs(), f64::from(u8::from(is_short))))
    }
}
