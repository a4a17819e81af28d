//! What differs on a live feed. At its edge the playhead never waits: it runs through a gap, so that no outage adds
//! latency.

use weir_wire::{Edge, Instant, MediaTime, Span, Unit};

use super::speaker::STRETCH_LEAD;
use super::{Phase, Playback};
use crate::receiver::intent::{Intent, Place};
use crate::receiver::sync::VideoLead;
use crate::receiver::{Event, LiveStats, Output, Outputs, Stats};

/// The page is told of a gap that lasts this long.
const STARVATION: Span = Span::millis(300);
/// A seek that ends this near the edge, or a stall this near it, joins it.
const NEAR_EDGE: Span = Span::millis(1000);
/// A seek keeps this far from the window's start, which moves on meanwhile.
const START_MARGIN: Span = Span::millis(2000);

impl Playback {
    pub fn handle_edge(&mut self, now: Instant, edge: Edge) {
        self.live_sync.iter_mut().for_each(|live_sync| live_sync.handle_edge(now, edge));
    }

    /// Where a seek to `to` leads.
    pub fn locate(&self, now: Instant, to: MediaTime, intent: &Intent) -> (Place, MediaTime) {
        let Some(live_sync) = &self.live_sync else { return (Place::Stored, to) };
        let (start, newest) = (live_sync.start(), live_sync.newest(now));
        let to = if start > MediaTime::ZERO { to.max(start + START_MARGIN) } else { to };
        match to < newest - NEAR_EDGE {
            true => (Place::Behind, to),
            false => {
                (Place::AtEdge, (newest - (intent.target - live_sync.latency(now, newest)).max(Span::ZERO)).max(start))
            }
        }
    }

    /// Where to start a new epoch, if the playhead has lost the edge, has met it, or has fallen out of the window.
    pub fn live_jump(&mut self, now: Instant, intent: &Intent) -> Option<(Place, MediaTime)> {
        let (position, moving) = (self.position(now), self.is_moving());
        let is_open = self.end() == MediaTime::MAX;
        let live_sync = self.live_sync.as_mut().filter(|_| intent.playing && is_open)?;
        let to = match intent.place {
            Place::AtEdge => {
                let far_off = self.phase == Phase::Ready && live_sync.needs_jump(now, position, moving, intent.target);
                far_off.then_some(MediaTime::MAX)?
            }
            _ if moving => return None,
            _ if position < live_sync.start() => position,
            _ => (matches!(self.phase, Phase::Stalled(_)) && position > live_sync.newest(now) - NEAR_EDGE)
                .then_some(MediaTime::MAX)?,
        };
        Some(self.locate(now, to, intent))
    }

    /// Where the timeline ends. A live feed's end is known once every track has told of its own.
    pub(super) fn end(&self) -> MediaTime {
        if !self.title.live {
            return self.title.end();
        }
        let video = (!self.title.renditions.is_empty()).then(|| self.video.end());
        let ends = video.into_iter().chain(self.audio.as_ref().map(|audio| audio.end()));
        ends.map(|end| end.unwrap_or(MediaTime::MAX)).max().unwrap_or(self.title.end())
    }

    pub(super) fn time_arrival(&mut self, now: Instant, unit: Unit, completed: bool) {
        let Some(live_sync) = &mut self.live_sync else { return };
        match (unit, &self.audio) {
            (Unit::Video(frame), _) if completed => {
                live_sync.handle_video(now, frame.time, self.display.decoder.cost())
            }
            // A packet that is too late to keep counts too.
            (Unit::Audio(number), Some(audio)) => {
                live_sync.handle_audio(now, audio.time_of(number), self.audio_lead.max(STRETCH_LEAD))
            }
            _ => {}
        }
    }

    /// Lets the picture run ahead of a playhead that follows the edge at the least latency.
    pub(super) fn lead_video(&mut self, now: Instant, intent: &Intent) {
        let Some(live_sync) = self.live_sync.as_ref().filter(|_| intent.is_following() && self.is_moving()) else {
            return self.video_lead = VideoLead::default();
        };
        let has_target = intent.target > Span::ZERO;
        let possible = if has_target { Span::ZERO } else { live_sync.video_slack(now, self.position(now)) };
        self.video_lead.step(now, possible, intent.is_muted || self.audio.is_none());
    }

    /// The moment that is on screen. Only at a live edge does it differ from the playhead.
    pub fn picture(&self, now: Instant) -> MediaTime {
        self.position(now) + if self.is_moving() { self.video_lead.value() } else { Span::ZERO }
    }

    /// Starts and stops a playhead that follows the edge, and adjusts its speed.
    pub(super) fn follow(&mut self, now: Instant, visible: bool, intent: &Intent, outputs: &mut Outputs) {
        let (position, arrived, end) = (self.position(now), self.furthest(), self.end());
        let has_frame = !visible || self.display.seeking().is_none();
        if matches!(self.phase, Phase::Seeking(_)) && has_frame && arrived > position {
            self.phase = Phase::Ready;
            outputs.push_back(Output::Event(Event::Ready));
        }
        let moving = self.is_moving();
        let Some(live_sync) = self.live_sync.as_mut().filter(|_| self.phase != Phase::Ended) else { return };
        if position >= end || (!moving && end < MediaTime::MAX) {
            self.finish(outputs);
        } else if !intent.playing {
            self.stop(position, outputs);
        } else if moving {
            let starved = position > arrived + if self.starved { Span::ZERO } else { STARVATION };
            if starved {
                live_sync.restart_settling(now);
            }
            let speed = live_sync.speed(now, position, intent.target);
            if speed != self.playhead.speed() {
                self.playhead.set_speed(now, speed);
                outputs.extend(self.audio.as_ref().map(|_| Output::TrimSound(speed)));
            }
            if std::mem::replace(&mut self.starved, starved) != starved {
                self.stalls += u32::from(starved);
                outputs.push_back(Output::Event(if starved { Event::Waiting } else { Event::Playing }));
            }
        } else if self.phase == Phase::Ready && !live_sync.needs_jump(now, position, false, intent.target) {
            let aim = live_sync.aim(now, intent.target);
            if aim >= position {
                self.start(now, aim.min(arrived), outputs);
            }
        }
    }

    pub(super) fn describe_live(&self, now: Instant, intent: &Intent, stats: &mut Stats) {
        let Some(live_sync) = &self.live_sync else { return };
        if intent.is_following() {
            (stats.thresholds, stats.jitter) = live_sync.marks_and_spread(now, intent.target);
        }
        stats.live = Some(LiveStats {
            start: live_sync.start(),
            edge: live_sync.newest(now).min(self.end()),
            latency: live_sync.latency(now, stats.position),
            target: live_sync.latency(now, live_sync.aim(now, intent.target) + self.video_lead.value()),
            following: intent.is_following(),
        });
    }
}
