//! Buffer synchronization: the player steers the origin's clock by the level of its buffer, in one of two forms.
//! A live feed's clock cannot be steered, so at its edge a [`LiveEdgeSync`] steers the player's own.

mod deep_buffer;
mod jitter_buffer;
mod lags;
mod live_edge;
mod reorder;
mod video_lead;

use weir_feedback::{Inspect, Panel, Probe};
use weir_wire::{Instant, Latency, Span, Speed, Steer};

use self::deep_buffer::DeepBuffer;
pub use self::deep_buffer::DeepBufferConfig;
use self::jitter_buffer::JitterBuffer;
pub use self::jitter_buffer::JitterBufferConfig;
pub(super) use self::live_edge::LiveEdgeSync;
pub(super) use self::video_lead::{MAX_AUDIBLE_LEAD, VideoLead};
use crate::abr::BufferGoal;
use crate::guard::Guard;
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
    guards: Guards,
}

#[derive(Default)]
struct Guards {
    /// Record the rate that a threshold asks for, as −1, 0 or 1; the middle threshold; and whether there is a deficit.
    threshold: Guard,
    target: Guard,
    deficit: Guard,
    /// Records each step of the origin's clock, in seconds.
    skip: Probe,
    stall: Probe,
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
            guards: Guards::default(),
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
            let before = self.jitter.phase();
            self.jitter.step(now, self.speed.real_span(ahead) - self.lead, rtt);
            if self.jitter.phase() != before {
                self.guards.skip.record((self.jitter.phase() - before).as_secs());
            }
        }
    }

    /// The viewer would like a deep buffer to hold `wanted`, and the ABR controller has its `goal`.
    pub fn aim(&mut self, wanted: Span, goal: BufferGoal) {
        self.deep.aim(wanted, goal);
    }

    /// The buffer holds `level` of unbroken media.
    pub fn handle_level(&mut self, now: Instant, level: Span, stalled: bool) {
        if !self.is_jitter_sized() && self.enabled {
            self.deep.step(now, level, stalled);
            self.guards.threshold.note(self.deep.rate().cmp(&Speed::NORMAL) as i8);
            self.guards.deficit.note(self.deep.has_deficit());
        }
        self.guards.target.note(self.thresholds_and_jitter().0[1].as_secs());
    }

    pub fn handle_stall(&mut self) {
        self.guards.stall.record(1.0);
        self.deep.handle_stall();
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

    /// How far apart the origin's spells of sending may be, as far as the buffer goes.
    pub fn spell(&self) -> Span {
        if self.enabled && !self.is_jitter_sized() { self.deep.spell(self.speed) } else { Span::ZERO }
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
            Latency::Normal if after_stall => self.deep.to_resume() + self.lead,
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

impl Inspect for Sync {
    fn expose(&mut self, panel: &mut Panel) {
        panel.part("deep", &mut self.deep);
        let Guards { threshold, target, deficit, skip, stall } = &mut self.guards;
        panel.part("target", target);
        panel.part("threshold", threshold);
        panel.part("deficit", deficit);
        panel.part("skip", skip);
        panel.part("stall", stall);
    }
}
