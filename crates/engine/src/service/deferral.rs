//! Who waits when processor time is short: the viewers with the most buffered. Weir's addition to GRAMS.
//!
//! If every session took its turn, each would be served late. SCP would take that for a queue on its link and shrink its
//! window, and smaller batches cost more for each byte. So once a thread has gone without rest for
//! `busy > PATIENCE / lead`, a viewer with `lead` seconds buffered is left alone for `lead / 16`.

use weir_feedback::{Block, WindowedRate};
use weir_wire::{Instant, Span};

/// In seconds squared. A viewer with 30 s gives way after 50 ms, and one with 5 s after 300 ms.
const PATIENCE: f64 = 1.5;
/// A viewer with less than this never gives way.
const MIN_LEAD: Span = Span::millis(3000);
/// The share of its lead that it waits, and the longest wait.
const WAIT_SHARE: f64 = 1.0 / 16.0;
const MAX_WAIT: Span = Span::millis(2000);
/// Fewer viewers than this cannot keep a thread busy. It has only been paused, and their waiting would not help.
pub(super) const MIN_CROWD: usize = 16;
/// A thread that is busy only because buffers are filling has room for more viewers. That is so while they get this
/// many seconds of media each second, on the mean, over the last `SUPPLY_SPAN` seconds.
const AMPLE_SUPPLY: f64 = 1.3;
const SUPPLY_SPAN: f64 = 1.0;

/// How long a viewer that can play on for `lead` is to get no media, from a thread that has been `busy` for this long.
pub fn deferral(busy: Span, lead: Span) -> Option<Span> {
    (lead >= MIN_LEAD && busy.as_secs() * lead.as_secs() > PATIENCE).then(|| (lead * WAIT_SHARE).min(MAX_WAIT))
}

/// The seconds of media that all viewers together are sent each second.
pub(super) struct Supply {
    this_round: Span,
    rate: WindowedRate,
}

impl Supply {
    pub fn new() -> Self {
        Self { this_round: Span::ZERO, rate: WindowedRate::new(SUPPLY_SPAN) }
    }

    pub fn add(&mut self, media: Span) {
        self.this_round += media;
    }

    /// Call it once a round.
    pub fn is_ample_for(&mut self, now: Instant, viewers: usize) -> bool {
        let rate = self.rate.step((now.as_secs(), std::mem::take(&mut self.this_round).as_secs()));
        rate.is_some_and(|rate| rate >= AMPLE_SUPPLY * viewers as f64)
    }
}
