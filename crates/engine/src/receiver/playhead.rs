//! The player's logical clock. It runs on the local clock between reports of what is audible.

use weir_wire::{Instant, MediaTime, Span, Speed};

/// An error from the audio clock over `STEP_ERROR` is corrected at once. Each report corrects `SMOOTHING` of a smaller
/// one, which filters the reports' jitter.
const STEP_ERROR: Span = Span::millis(25);
const SMOOTHING: f64 = 0.2;
/// Added to a wake-up time, so that rounding never wakes the player just before the playhead gets there.
const WAKE_MARGIN: Span = Span::micros(20);

#[derive(Default)]
pub(super) struct Playhead {
    position: MediaTime,
    /// When it was at `position`, if it moves.
    since: Option<Instant>,
    speed: Speed,
}

impl Playhead {
    pub fn standing_at(position: MediaTime, speed: Speed) -> Self {
        Self { position, since: None, speed }
    }

    pub fn position(&self, now: Instant) -> MediaTime {
        self.position + self.since.map_or(Span::ZERO, |since| self.speed.media_span(now - since))
    }

    pub fn speed(&self) -> Speed {
        self.speed
    }

    pub fn is_moving(&self) -> bool {
        self.since.is_some()
    }

    pub fn start(&mut self, now: Instant) {
        self.since = Some(now);
    }

    pub fn set_speed(&mut self, now: Instant, speed: Speed) {
        *self = Self { position: self.position(now), since: self.since.map(|_| now), speed };
    }

    /// When it gets to `time`, if it moves.
    pub fn reaches(&self, time: MediaTime) -> Option<Instant> {
        self.since.map(|since| since + self.speed.real_span(time - self.position) + WAKE_MARGIN)
    }

    pub fn follow(&mut self, now: Instant, audible: MediaTime) {
        let position = self.position(now);
        let error = self.speed.real_span(audible - position).abs();
        if self.is_moving() {
            self.position = position + (audible - position) * if error > STEP_ERROR { 1.0 } else { SMOOTHING };
            self.since = Some(now);
        }
    }
}
