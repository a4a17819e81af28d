//! One run of playing, from a seek to the next.

use weir_wire::{Latency, MediaTime, Span, Speed, Title};

use crate::timeline;

const FIRST_LEAD: Span = Span::millis(900);
const LOW_LATENCY_FIRST_LEAD: Span = Span::millis(200);

#[derive(Clone, Copy)]
pub(in crate::sender) struct Epoch {
    pub number: u32,
    pub start: MediaTime,
    pub speed: Speed,
    pub latency: Latency,
    /// The player follows a live edge, so each frame goes as soon as it exists.
    pub following: bool,
}

impl Epoch {
    pub fn new(number: u32, title: &Title, start: MediaTime, speed: Speed, latency: Latency) -> Self {
        let following = title.live && latency == Latency::Low;
        Self { number, start: timeline::clamp(title, start), speed, latency, following }
    }

    /// How far past its start it is sent before the player has reported on it.
    pub fn first_lead(&self) -> Span {
        if self.latency == Latency::Low && !self.following { LOW_LATENCY_FIRST_LEAD } else { FIRST_LEAD }
    }
}
