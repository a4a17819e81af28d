//! Gives the ABR controller the player's side of the situation.

use weir_wire::{Choices, Decision, Instant, Latency, LinkEstimate, SegmentInfo, Span};

use super::Playback;
use crate::abr::{Buffer, Segments, Situation};
use crate::receiver::alternates::Alternates;
use crate::receiver::chooser::Chooser;
use crate::receiver::inbox::Inbox;
use crate::receiver::intent::Intent;
use crate::receiver::video_buffer::VideoBuffer;

struct Buffered<'a>(&'a VideoBuffer, &'a Alternates);

impl Buffer for Buffered<'_> {
    fn frontier(&self) -> u32 {
        self.0.frontier()
    }

    fn rendition(&self, step: u32) -> Option<u8> {
        Some(self.1.rendition_of(self.0.newest(step)?.encoding))
    }
}

impl Segments for () {
    fn segment(&self, _: u32, _: u8) -> Option<SegmentInfo> {
        None
    }
}

impl Playback {
    /// Tells whether the origin should hear of the decision at once.
    pub fn choose(&mut self, now: Instant, intent: &Intent, inbox: &Inbox) -> bool {
        let (quality, speed, before) = (self.quality(intent, inbox.delivery()), intent.speed(), self.choices());
        let may_deepen = !intent.saves_data && intent.preferences.buffer == Span::ZERO && !inbox.origin().frugal;
        let player = Situation {
            title: &self.title,
            segments: &(),
            time: now,
            measured: LinkEstimate::default(),
            link: LinkEstimate::default(),
            delivery: quality.delivery,
            floor: quality.floor,
            ceiling: quality.rendition,
            is_decoder_bound: quality.rendition < self.qos.limits(&self.title, intent).best().rendition,
            may_insure: may_deepen && self.loops.sync && !self.title.live && intent.latency() == Latency::Normal,
            start: self.start,
            playhead: self.position(now) + if self.is_moving() { speed.media_span(self.rtt) } else { Span::ZERO },
            speed,
            latency: intent.latency(),
            paused: !intent.playing,
        };
        if let Some(chooser) = self.chooser.plugged_mut() {
            let spell = if self.title.live || inbox.origin().frugal { Span::ZERO } else { self.sync.spell() };
            chooser.step(now, player, &Buffered(&self.video, &self.alternates), spell);
        }
        let after = self.choices();
        after.spell != before.spell || after.decision.is_some_and(|decision| is_news(decision, before.decision))
    }

    pub fn choices(&self) -> Choices {
        let (accepted, chooser) = (self.alternates.accepted(), self.chooser.plugged());
        let decision = chooser.and_then(|it| Some(it.plan?.decision));
        Choices { accepted, decides: chooser.is_some(), decision, spell: chooser.map_or(Span::ZERO, Chooser::spell) }
    }
}

/// A replacement that only moves on with the origin's progress can wait for the next report.
fn is_news(decision: Decision, before: Option<Decision>) -> bool {
    let Some(before) = before.filter(|before| before.rendition == decision.rendition) else { return true };
    match (decision.replacement, before.replacement) {
        (Some(new), Some(old)) => {
            let is_same_kind = (new.over, new.rendition, new.is_urgent) == (old.over, old.rendition, old.is_urgent);
            !is_same_kind || new.from < old.from || (new.from >= old.to && new.to > old.to)
        }
        (new, old) => new != old,
    }
}
