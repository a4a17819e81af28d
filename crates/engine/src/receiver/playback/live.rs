//! What differs on a live feed. At its edge the playhead never waits: it runs through a gap, so that no outage adds
//! latency.

use weir_wire::{Edge, Instant, MediaTime, Span, Unit};

use super::{Phase, Playback};
use crate::receiver::wish::{Place, Wish};
use crate::receiver::{Event, LiveStats, Output, Outputs, Stats};

/// The page is told of a gap that lasts this long.
const STARVATION: Span = Span::millis(300);
/// A seek that ends this near the edge, or a stall this near it, joins it.
const NEAR_EDGE: Span = Span::millis(1000);
/// A seek keeps this far from the window's start, which moves on meanwhile.
const START_MARGIN: Span = Span::millis(2000);

impl Playback {
    pub fn handle_edge(&mut self, now: Instant, edge: Edge) {
        self.follower.iter_mut().for_each(|follower| follower.handle_edge(now, edge));
    }

    /// Where a seek to `to` leads.
    pub fn locate(&self, now: Instant, to: MediaTime, wish: &Wish) -> (Place, MediaTime) {
        let Some(follower) = &self.follower else { return (Place::Stored, to) };
        let (start, newest) = (follower.start(), follower.newest(now));
        let to = if start > MediaTime::ZERO { to.max(start + START_MARGIN) } else { to };
        match to < newest - NEAR_EDGE {
            true => (Place::Behind, to),
            false => {
                (Place::AtEdge, (newest - (wish.target - follower.latency(now, newest)).max(Span::ZERO)).max(start))
            }
        }
    }

    /// Where to start a new epoch, if the playhead has lost the edge, has met it, or has fallen out of the window.
    pub fn live_jump(&mut self, now: Instant, wish: &Wish) -> Option<(Place, MediaTime)> {
        let (position, moving) = (self.position(now), self.is_moving());
        let is_open = self.end() == MediaTime::MAX;
        let follower = self.follower.as_mut().filter(|_| wish.playing && is_open)?;
        let to = match wish.place {
            Place::AtEdge => {
                let astray = self.phase == Phase::Ready && follower.is_astray(now, position, moving, wish.target);
                astray.then_some(MediaTime::MAX)?
            }
            _ if moving => return None,
            _ if position < follower.start() => position,
            _ => (matches!(self.phase, Phase::Stalled(_)) && position > follower.newest(now) - NEAR_EDGE)
                .then_some(MediaTime::MAX)?,
        };
        Some(self.locate(now, to, wish))
    }

    /// Where the timeline ends. A live feed's end is known once every track has told of its own.
    pub(super) fn end(&self) -> MediaTime {
        if !self.title.live {
            return self.title.end();
        }
        let picture = (!self.title.renditions.is_empty()).then(|| self.pictures.end());
        let ends = picture.into_iter().chain(self.sound.as_ref().map(|sound| sound.end()));
        ends.map(|end| end.unwrap_or(MediaTime::MAX)).max().unwrap_or(self.title.end())
    }

    pub(super) fn time_arrival(&mut self, now: Instant, unit: Unit, completed: bool) {
        let Some(follower) = &mut self.follower else { return };
        match (unit, &self.sound) {
            (Unit::Video(frame), _) if completed => {
                follower.handle_frame(now, frame.time, self.display.decoder.cost(), false)
            }
            // A packet that is too late to keep counts too.
            (Unit::Audio(number), Some(sound)) => {
                follower.handle_frame(now, sound.time_of(number), self.sound_lead, true)
            }
            _ => {}
        }
    }

    /// Starts, stops and trims a playhead that follows the edge.
    pub(super) fn follow(&mut self, now: Instant, visible: bool, wish: &Wish, outputs: &mut Outputs) {
        let (position, arrived, end) = (self.position(now), self.furthest(), self.end());
        let has_picture = !visible || self.display.seeking().is_none();
        if matches!(self.phase, Phase::Seeking(_)) && has_picture && arrived > position {
            self.phase = Phase::Ready;
            outputs.push_back(Output::Event(Event::Ready));
        }
        let moving = self.is_moving();
        let Some(follower) = self.follower.as_mut().filter(|_| self.phase != Phase::Ended) else { return };
        if position >= end || (!moving && end < MediaTime::MAX) {
            self.finish(outputs);
        } else if !wish.playing {
            self.stop(position, outputs);
        } else if moving {
            let starved = position > arrived + if self.starved { Span::ZERO } else { STARVATION };
            if starved {
                follower.unsettle(now);
            }
            let speed = follower.speed(now, position, wish.target);
            if speed != self.playhead.speed() {
                self.playhead.set_speed(now, speed);
                outputs.extend(self.sound.as_ref().map(|_| Output::TrimSound(speed)));
            }
            if std::mem::replace(&mut self.starved, starved) != starved {
                self.stalls += u32::from(starved);
                outputs.push_back(Output::Event(if starved { Event::Waiting } else { Event::Playing }));
            }
        } else if self.phase == Phase::Ready && !follower.is_astray(now, position, false, wish.target) {
            let aim = follower.aim(now, wish.target);
            if aim >= position {
                self.start(now, aim.min(arrived), outputs);
            }
        }
    }

    pub(super) fn describe_live(&self, now: Instant, wish: &Wish, stats: &mut Stats) {
        let Some(follower) = &self.follower else { return };
        if wish.is_following() {
            (stats.thresholds, stats.jitter) = follower.marks_and_spread(now, wish.target);
        }
        stats.live = Some(LiveStats {
            start: follower.start(),
            edge: follower.newest(now).min(self.end()),
            latency: follower.latency(now, stats.position),
            target: follower.latency(now, follower.aim(now, wish.target)),
            following: wish.is_following(),
        });
    }
}
