//! What the viewer has asked for, and what that comes to on a live feed.

use weir_wire::{Latency, Span, Speed};

use super::Preferences;

/// Whether the title is stored or live, and where in a live one the playhead is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Stored,
    /// Following a live feed's edge.
    AtEdge,
    /// Paused in a live feed or gone back in it, which then plays as a stored title does.
    Behind,
}

pub(super) struct Intent {
    pub preferences: Preferences,
    pub speed: Speed,
    pub playing: bool,
    pub place: Place,
    /// The wanted latency of a live feed; zero for the least.
    pub target: Span,
    pub saves_data: bool,
    pub is_muted: bool,
}

impl Intent {
    pub fn new(preferences: Preferences) -> Self {
        Self {
            preferences,
            speed: Speed::NORMAL,
            playing: false,
            place: Place::Stored,
            target: Span::ZERO,
            saves_data: false,
            is_muted: false,
        }
    }

    pub fn is_following(&self) -> bool {
        self.place == Place::AtEdge
    }

    pub fn latency(&self) -> Latency {
        match self.place {
            Place::Stored => self.preferences.latency,
            Place::AtEdge => Latency::Low,
            Place::Behind => Latency::Normal,
        }
    }

    pub fn speed(&self) -> Speed {
        if self.is_following() { Speed::NORMAL } else { self.speed }
    }
}
