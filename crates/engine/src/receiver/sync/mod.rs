//! Buffer synchronization: the player steers the origin's clock by the level of its buffer, in one of two forms.
//! A live feed's clock cannot be steered, so at its edge a [`LiveEdgeSync`] steers the player's own.

mod deep_buffer;
mod jitter_buffer;
mod lags;
mod live_edge;

use weir_wire::{Instant, Latency, Span, Speed, Steer};

use self::deep_buffer::DeepBuffer;
pub use self::deep_buffer::DeepBufferConfig;
use self::jitter_buffer::JitterBuffer;
pub use self::jitter_buffer::JitterBufferConfig;
pub(super) use self::live_edge::LiveEdgeSync;
use crate::tuning::ReceiverTuning;

pub(super) struct Sync {
    /// Whether the origin's clock is steered at all.
    enabled: bool,
    latency: Latency,
    speed: Speed,
    /// How long before its time the speaker needs each packet. Only what is buffered beyond that absorbs jitter.
    lead: Span,
    deep: DeepBuffer,
    jitter: JitterBuffer,
}

impl Sync {
    pub fn new(enabled: bool, tuning: &ReceiverTuning, latency: Latency) -> Self {
        Self {
            enabled,
            latency,
            speed: Speed::NORMAL,
            lead: Span::ZERO,
            deep: DeepBuffer::new(tuning.deep_buffer),
            jitter: JitterBuffer::new(tuning.jitter_buffer),
        }
    }

    /// A new epoch: the origin's clock starts afresh, but the path and its jitter are the same (Cen table 6.2).
    pub fn restart(&mut self, latency: Latency, speed: Speed) {
        (self.latency, self.speed) = (latency, speed);
        self.deep.restart();
        self.jitter.restart();
    }

    pub fn set_lead(&mut self, lead: Span) {
        self.lead = lead;
    }

    pub fn handle_new_path(&mut self) {
        self.jitter.forget_path();
    }

    /// A frame arrived `ahead` of when it is needed.
    pub fn handle_frame(&mut self, now: Instant, ahead: Span, rtt: Span) {
        if self.is_jitter_sized() && self.enabled {
            self.jitter.step(now, self.speed.real_span(ahead) - self.lead, rtt);
        }
    }

    /// The buffer holds `level` of unbroken media, and the viewer would like it to hold `wanted`.
    pub fn handle_level(&mut self, now: Instant, level: Span, stalled: bool, wanted: Span) {
        self.deep.aim(wanted);
        if !self.is_jitter_sized() && self.enabled {
            self.deep.step(now, level, stalled);
        }
    }

    pub fn handle_stall(&mut self) {
        if self.is_jitter_sized() && self.enabled {
            self.jitter.handle_stall();
        }
    }

    pub fn is_jitter_sized(&self) -> bool {
        self.latency == Latency::Low
    }

    /// Whether the playhead runs on through missing media.
    pub fn never_stalls(&self, latency: Latency) -> bool {
        latency == Latency::Low && !self.jitter.stalls()
    }

    pub fn steer(&self) -> Steer {
        match self.latency {
            _ if !self.enabled => Steer::default(),
            Latency::Normal => Steer { rate: self.deep.rate(), phase: Span::ZERO },
            Latency::Low => Steer { rate: self.jitter.rate(), phase: self.speed.media_span(self.jitter.phase()) },
        }
    }

    /// The buffer's size.
    pub fn room(&self, moving: bool, rtt: Span) -> Span {
        match self.latency {
            Latency::Normal => self.deep.room(),
            Latency::Low => self.speed.media_span(self.jitter.room(moving, rtt) + self.lead),
        }
    }

    /// The media to gather before the playhead moves.
    pub fn needed_to_start(&self, after_stall: bool) -> Span {
        self.speed.media_span(match self.latency {
            Latency::Normal if after_stall => deep_buffer::TO_RESUME + self.lead,
            Latency::Normal => deep_buffer::TO_START,
            Latency::Low => self.jitter.target() + self.lead,
        })
    }

    /// Whether the link is what keeps the buffer low.
    pub fn has_deficit(&self) -> bool {
        self.deep.has_deficit()
    }

    /// The low, middle and high thresholds, and the level's variation.
    pub fn thresholds_and_jitter(&self) -> ([Span; 3], Span) {
        match self.latency {
            Latency::Normal => (self.deep.thresholds(), Span::ZERO),
            Latency::Low => {
                (self.jitter.marks().map(|mark| self.speed.media_span(mark + self.lead)), self.jitter.variation())
            }
        }
    }
}
