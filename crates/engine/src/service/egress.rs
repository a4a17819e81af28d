//! The egress limit, shared round robin and by priority (GRAMS, appendix A).
//!
//! One virtual clock tells when a link of that rate would have sent everything so far. A viewer sends a turn's bytes
//! and then waits for that clock, which puts it behind every other viewer that is waiting. A higher class may run
//! further ahead of the clock, so a lower one finds room only when the higher leaves some.

use weir_wire::{Bitrate, Instant, Span};

use super::Class;

const TURN_BYTES: usize = 4096;
/// How far ahead of the clock each class may run.
const VIEWERS_LEAD: Span = Span::millis(40);
const IMAGES_LEAD: Span = Span::millis(20);
const BULK_LEAD: Span = Span::millis(10);

/// As in the paper, a viewer's share is set by how much it sends in a turn.
pub(super) fn turn_bytes(starved: bool) -> usize {
    if starved { 2 * TURN_BYTES } else { TURN_BYTES }
}

pub(super) struct Egress {
    limit: Bitrate,
    clear_at: Instant,
}

impl Egress {
    pub fn new(limit: Bitrate) -> Self {
        Self { limit, clear_at: Instant::ZERO }
    }

    pub fn charge(&mut self, now: Instant, bytes: usize) {
        self.clear_at = self.clear_at.max(now) + self.limit.time_for(bytes);
    }

    pub fn end_turn(&mut self, now: Instant, bytes: usize) -> Instant {
        self.charge(now, bytes);
        now.max(self.clear_at - VIEWERS_LEAD)
    }

    /// When the classes above `class` leave it room, if they send no more.
    pub fn spare_from(&self, class: Class) -> Instant {
        self.clear_at - if class == Class::Images { IMAGES_LEAD } else { BULK_LEAD }
    }
}
