//! The viewer's start-up delay and stalls, as far as the player's reports tell.

use weir_wire::{Instant, Span};

pub(super) struct StallTracker {
    pub startup: Option<Span>,
    pub freezes: u32,
    pub frozen: Span,
    state: State,
}

enum State {
    Opening(Instant),
    Playing,
    /// A freeze, unless a pause or a seek turns out to be the cause.
    Stalled(Instant),
    PausedOrSeeking,
}

impl StallTracker {
    pub fn new(now: Instant) -> Self {
        Self { startup: None, freezes: 0, frozen: Span::ZERO, state: State::Opening(now) }
    }

    /// The viewer has paused or jumped.
    pub fn on_pause_or_seek(&mut self) {
        self.state = State::PausedOrSeeking;
    }

    pub fn report(&mut self, now: Instant, moving: bool) {
        match self.state {
            State::Opening(since) if moving => self.startup = Some(now - since),
            State::Stalled(since) if moving => {
                self.freezes = self.freezes.saturating_add(1);
                self.frozen += now - since;
            }
            State::Playing if !moving => self.state = State::Stalled(now),
            _ => {}
        }
        if moving {
            self.state = State::Playing;
        }
    }
}
