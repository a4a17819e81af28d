//! The logical clock that releases media, which the player steers in rate and phase (Cen 6.4.1).
//!
//! A player may ask for its media in spells. The clock then releases a whole spell ahead of its time, and nothing more
//! until it has caught up, so the buffer never holds less than it would with an even flow.

use weir_wire::{Instant, MediaTime, Span, Speed, Steer};

/// Added to a wake-up time, so that rounding never wakes the Sender just before the clock gets there.
const WAKE_MARGIN: Span = Span::micros(50);

pub(super) struct Clock {
    time: MediaTime,
    /// Where the current spell's media ends.
    spell_end: MediaTime,
    read_at: Instant,
    speed: Speed,
    steer: Steer,
}

impl Clock {
    pub fn new(now: Instant, time: MediaTime, speed: Speed) -> Self {
        Self { time, spell_end: MediaTime::micros(i64::MIN), read_at: now, speed, steer: Steer::default() }
    }

    /// Runs up to `now`, but never past `limit`: time that nothing can use must not pile up.
    pub fn advance(&mut self, now: Instant, limit: MediaTime) {
        self.time = (self.time + (now - self.read_at) * self.rate()).min(limit);
        self.read_at = now;
    }

    /// `steer` holds the sum of all phase corrections, so a lost or repeated message does no harm.
    pub fn steer(&mut self, steer: Steer) {
        self.time += steer.phase - self.steer.phase;
        self.steer = steer;
    }

    /// Begins a spell of this `length`, if the last one is used up.
    pub fn renew_spell(&mut self, length: Span) {
        if length > Span::ZERO && self.time >= self.spell_end {
            self.spell_end = self.time + length;
        }
    }

    /// How far media may be sent to a buffer that ends at `limit`.
    pub fn released(&self, limit: MediaTime) -> MediaTime {
        self.time.max(self.spell_end.min(limit))
    }

    /// When it will read `time`, if nothing holds it back.
    pub fn reaches(&self, time: MediaTime) -> Instant {
        let wait = Speed::times(self.rate()).real_span(time - self.time);
        self.read_at + wait.max(Span::ZERO) + WAKE_MARGIN
    }

    fn rate(&self) -> f64 {
        self.speed.factor() * self.steer.rate.factor()
    }
}
