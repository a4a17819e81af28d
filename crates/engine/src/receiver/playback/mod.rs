//! One title's buffers and playhead, and what its loops are told.

mod live;
mod phases;
mod speaker;

use weir_wire::{
    Bitrate, Chunk, FrameRate, Instant, Loops, MediaTime, Playout, Profile, Quality, Span, Steer, Title, Unit,
};

use super::display::{Display, Moment};
use super::pictures::Pictures;
use super::playhead::Playhead;
use super::qos::{self, Qos};
use super::sound::Sound;
use super::sync::{Follower, Sync};
use super::wish::Wish;
use super::{Output, Outputs, Stats};
use crate::timeline;

/// Below this much buffer, in real time, the origin hears from the player often.
pub(super) const SHALLOW: Span = Span::millis(3000);
/// The longest sleep while the playhead moves or a picture is awaited, and while the buffer is shallow too.
const TICK: Span = Span::millis(100);
const SHALLOW_TICK: Span = Span::millis(25);

/// A wake that is this late means that the machine slept, and nothing was played meanwhile.
const SUSPENSION: Span = Span::millis(1500);

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Gathering the first picture and enough to start, since then.
    Seeking(Instant),
    /// Playing or paused.
    Ready,
    /// Out of media since then.
    Stalled(Instant),
    Ended,
}

pub(super) struct Playback {
    title: Title,
    loops: Loops,
    phase: Phase,
    playhead: Playhead,
    sound: Option<Sound>,
    pictures: Pictures,
    display: Display,
    qos: Qos,
    sync: Sync,
    /// Only for a live feed.
    follower: Option<Follower>,
    /// The playhead follows a live edge, and has run out of media.
    starved: bool,
    sound_lead: Span,
    /// When the audio that has been started will be heard, while the playhead waits for that.
    audible_at: Option<Instant>,
    /// Holes before this have been given up.
    forgiven: MediaTime,
    /// How far all tracks are unbroken.
    buffered_until: MediaTime,
    /// The same, in real time from the playhead.
    level: Span,
    rtt: Span,
    stalls: u32,
    next_wake: Option<Instant>,
}

impl Playback {
    /// It must be restarted before use.
    pub fn new(title: Title, loops: Loops, wish: &Wish) -> Self {
        Self {
            phase: Phase::Seeking(Instant::MAX),
            playhead: Playhead::default(),
            sound: None,
            pictures: Pictures::default(),
            display: Display::default(),
            qos: Qos::new(loops.profile),
            sync: Sync::new(loops, wish.latency()),
            follower: None,
            starved: false,
            sound_lead: Span::ZERO,
            audible_at: None,
            forgiven: MediaTime::ZERO,
            buffered_until: MediaTime::ZERO,
            level: Span::ZERO,
            rtt: Span::ZERO,
            stalls: 0,
            next_wake: None,
            title,
            loops,
        }
    }

    pub fn title(&self) -> &Title {
        &self.title
    }

    /// A connection has opened. What has been seen and learnt stays, unless it is to another publishing. A stored
    /// title's figures may differ, with its sound track or as it is encoded.
    pub fn reopen(&mut self, now: Instant, title: Title, loops: Loops, wish: &Wish, outputs: &mut Outputs) {
        let has_restarted =
            title.duration < self.title.duration || title.renditions != self.title.renditions || self.has_ended();
        if (title.live && has_restarted) || title.live != self.title.live || loops != self.loops {
            self.stop(self.position(now), outputs);
            *self = Self::new(title, loops, wish);
        } else {
            self.title = title;
        }
        self.follower = self.title.live.then(|| Follower::new(now, MediaTime::ZERO + self.title.duration));
        self.handle_new_path();
    }

    /// Begins an epoch at `position`, or as near as the title allows, and gives that place.
    pub fn restart(&mut self, now: Instant, position: MediaTime, wish: &Wish, outputs: &mut Outputs) -> MediaTime {
        let position = timeline::clamp(&self.title, position);

        self.stop(self.position(now), outputs);
        outputs.push_back(Output::Reset);
        self.phase = Phase::Seeking(now);
        self.playhead = Playhead::standing_at(position, wish.speed());
        self.sound = self.title.audio.as_ref().map(|track| Sound::new(track, position));
        self.pictures = Pictures::default();
        self.display.restart(&self.title, position);
        self.qos.restart();
        self.sync.restart(wish.latency(), wish.speed());
        self.follower.iter_mut().for_each(|follower| follower.restart(now));
        (self.forgiven, self.buffered_until, self.starved) = (position, position, false);
        position
    }

    /// After a seek the picture is drawn even if it is the one on screen, or an earlier one.
    pub fn forget_seen(&mut self) {
        self.display.forget_seen();
    }

    pub fn handle_new_path(&mut self) {
        self.qos.handle_new_path();
        self.sync.handle_new_path();
    }

    /// Whether the chunk completed a frame.
    pub fn handle_chunk(&mut self, now: Instant, chunk: &Chunk) -> bool {
        let (completed, due) = match (chunk.unit, &mut self.sound) {
            (Unit::Video(frame), _) if usize::from(frame.rendition) < self.title.renditions.len() => {
                let completed = self.pictures.add(frame, chunk, self.display.in_use());
                (completed, completed.then(|| frame.time - frame.early))
            }
            (Unit::Audio(number), Some(sound)) => {
                // A packet that is too late to keep still shows how late the origin's clock is.
                (sound.add(number, chunk), self.title.renditions.is_empty().then(|| sound.time_of(number)))
            }
            _ => return false,
        };

        if self.title.live {
            self.time_arrival(now, chunk.unit, completed);
        } else if let Some(due) = due.filter(|_| self.is_moving()) {
            self.sync.handle_frame(now, due - self.position(now), self.rtt);
        }
        completed
    }

    pub fn handle_end(&mut self, audio: bool, at: MediaTime, outputs: &mut Outputs) {
        if let Some(sound) = self.sound.as_mut().filter(|_| audio) {
            sound.set_end(at);
        } else if !audio {
            self.pictures.set_end(at);
            let last_picture = at - self.title.frame_rate.interval();
            if matches!(self.phase, Phase::Seeking(_)) && self.display.seeking() > Some(last_picture) {
                self.display.redo(&self.title, last_picture, outputs);
            }
        }
    }

    pub fn handle_decoded(&mut self, now: Instant, time: MediaTime, outputs: &mut Outputs) {
        self.display.handle_decoded(now, &self.title, time, outputs);
    }

    /// Does all that is due at `now`.
    pub fn advance(&mut self, now: Instant, wish: &Wish, rtt: Span, outputs: &mut Outputs) {
        self.rtt = rtt;
        if let Some(due) = self.asleep_since(now) {
            self.stop(self.position(due), outputs);
            self.next_wake = None;
        }
        let visible = wish.preferences.max_frame_rate > FrameRate::default() && !self.title.renditions.is_empty();
        let (playable, buffered) = self.horizons(self.position(now).min(self.buffered_until.max(self.forgiven)), now);
        self.buffered_until = buffered;
        let waits_for_picture = self.title.rendition_within(wish.preferences.min_lines) > 0;
        let playable = if waits_for_picture { playable.min(buffered.max(self.forgiven)) } else { playable };
        if self.present(now, visible, wish, outputs) && self.is_moving() {
            self.qos.handle_shown(now);
        }
        if wish.is_following() {
            self.follow(now, visible, wish, outputs);
        } else {
            self.run_or_stop(now, playable, visible, wish, outputs);
        }
        let (position, speed) = (self.position(now), self.playhead.speed());
        let skip_holes = self.is_moving() && (self.sync.is_jitter_sized() || position < self.forgiven);
        if let Some(sound) = &mut self.sound {
            sound.feed(position, speed, self.sound_lead, skip_holes, outputs);
        }
        let level = (buffered - position).max(Span::ZERO);
        let stalled = wish.playing && matches!(self.phase, Phase::Stalled(_));
        self.level = speed.real_span(level);
        self.sync.handle_level(now, level, stalled, wish.preferences.buffer);
        if visible {
            // The published loop has no notion of a stall: it sees only that nothing is shown.
            let running = (self.is_moving() && !self.starved) || (stalled && self.loops.profile == Profile::Paper);
            let limits = qos::Limits::new(&self.title, wish, self.loops.profile);
            self.qos.step(now, running, &limits, &self.display, speed.real_span(level) + rtt);
        }
        self.next_wake =
            self.plan_wake(now, playable, stalled || (wish.playing && self.title.live && !self.has_ended()));
    }

    /// How far the playhead can go, and how far all tracks are whole. Sound is the master while it lasts.
    fn horizons(&self, from: MediaTime, now: Instant) -> (MediaTime, MediaTime) {
        let position = self.position(now);
        let picture = |from| match self.title.renditions.is_empty() {
            true => MediaTime::MAX,
            false => self.pictures.horizon(&self.title, from),
        };
        let (sound, sound_ends) = match &self.sound {
            Some(sound) => sound.horizon(self.sync.is_jitter_sized()),
            None => (MediaTime::ZERO, true),
        };
        if sound_ends {
            let picture = picture(from.max(sound.min(position)));
            (picture.max(sound).max(self.forgiven), picture)
        } else {
            (sound.max(self.forgiven), picture(position).min(sound))
        }
    }

    /// Feeds the decoder, and tells whether a picture was drawn.
    fn present(&mut self, now: Instant, visible: bool, wish: &Wish, outputs: &mut Outputs) -> bool {
        let (position, moving) = (self.position(now), self.is_moving());
        if moving {
            self.pictures.forget_before(self.title.gop_at(position).saturating_sub(1));
        }
        let improved = !wish.playing && !moving && self.display.is_outdated(&self.title, position, &self.pictures);
        if improved {
            self.display.sharpen(&self.title, position, outputs);
        } else if !visible && (moving || self.display.in_use().is_some()) {
            self.display.redo(&self.title, position, outputs);
        }
        if !visible {
            return false;
        }
        let moment = Moment { now, position, speed: self.playhead.speed(), moving };
        let shown = self.display.show(moment, outputs);
        self.display.feed(moment, &self.title, &self.pictures, outputs);
        shown
    }

    fn plan_wake(&self, now: Instant, playable: MediaTime, waiting: bool) -> Option<Instant> {
        if !self.is_moving() {
            let awaits_picture = self.display.seeking().is_some() && self.display.decoder.len() > 0;
            let tick = (waiting || awaits_picture).then_some(now + if self.title.live { SHALLOW_TICK } else { TICK });
            return tick.into_iter().chain(self.audible_at).min();
        }
        let next_picture = self.display.next_picture();
        let tick = now
            + if self.level < SHALLOW && (next_picture.is_none() || self.sync.is_jitter_sized()) {
                SHALLOW_TICK
            } else {
                TICK
            };
        let marks = next_picture.into_iter().chain([playable, self.end()]);
        marks.filter_map(|time| self.playhead.reaches(time)).filter(|&then| then > now).chain([tick]).min()
    }

    pub fn next_wake(&self) -> Option<Instant> {
        self.next_wake
    }

    pub fn position(&self, now: Instant) -> MediaTime {
        timeline::clamp(&self.title, self.playhead.position(self.asleep_since(now).unwrap_or(now)))
    }

    /// The wake that the machine slept through, if it did.
    fn asleep_since(&self, now: Instant) -> Option<Instant> {
        self.next_wake.filter(|&due| now > due + SUSPENSION)
    }

    pub fn is_moving(&self) -> bool {
        self.playhead.is_moving()
    }

    pub fn has_ended(&self) -> bool {
        self.phase == Phase::Ended
    }

    pub fn level(&self) -> Span {
        self.level
    }

    pub fn playout(&self, now: Instant) -> Playout {
        let moving = self.is_moving();
        Playout { position: self.position(now), moving, room: self.sync.room(moving || self.title.live, self.rtt) }
    }

    pub fn steer(&self) -> Steer {
        self.sync.steer()
    }

    pub fn quality(&self, wish: &Wish, delivery: Bitrate) -> Quality {
        let limits = qos::Limits::new(&self.title, wish, self.loops.profile);
        let quality = if self.loops.qos { self.qos.wanted(&limits) } else { limits.best() };
        Quality { delivery: self.sync.has_deficit().then_some(delivery), ..quality }
    }

    pub fn describe(&self, now: Instant, wish: &Wish, stats: &mut Stats) {
        stats.position = self.position(now);
        stats.buffered = (self.buffered_until.min(self.end()) - stats.position).max(Span::ZERO);
        (stats.thresholds, stats.jitter) = self.sync.thresholds_and_jitter();
        self.describe_live(now, wish, stats);
        stats.target = stats.thresholds[1];
        (stats.wanted, stats.steer) = (self.quality(wish, stats.delivery), self.steer());
        (stats.rendition, stats.display_rate) = (self.display.rendition, self.qos.display_rate());
        let tally = self.display.tally;
        (stats.frames_shown, stats.frames_dropped, stats.stalls) = (tally.shown, tally.shed + tally.late, self.stalls);
    }
}
