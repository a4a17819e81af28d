//! One title's buffers and playhead, and what its loops are told.

mod choice;
mod live;
mod phases;
mod speaker;

use weir_feedback::{Inspect, Panel, Slot};
use weir_wire::{Bitrate, Chunk, FrameRate, Instant, Loops, MediaTime, Playout, Quality, Span, Steer, Title, Unit};

use super::alternates::Alternates;
use super::audio_buffer::AudioBuffer;
use super::chooser::Chooser;
use super::display::{Display, PlayheadSnapshot};
use super::intent::Intent;
use super::playhead::Playhead;
use super::qos::Qos;
use super::sync::{LiveEdgeSync, MAX_AUDIBLE_LEAD, Sync, VideoLead};
use super::video_buffer::VideoBuffer;
use super::{Output, Outputs, Stats};
use crate::guard::Guard;
use crate::timeline;
use crate::tuning::ReceiverTuning;

/// Below this much buffer, in real time, the origin hears from the player often.
pub(super) const SHALLOW: Span = Span::millis(3000);
/// The longest sleep while the playhead moves or a frame is awaited. The shorter one is for a shallow buffer.
const TICK: Span = Span::millis(100);
const SHALLOW_TICK: Span = Span::millis(25);

/// The time that a new epoch gets to bring its first GOP, where the buffer plays on meanwhile.
const RESUME_LEAD: Span = Span::millis(1000);

/// A wake that is this late means that the machine slept, and nothing was played meanwhile.
const SUSPENSION: Span = Span::millis(1500);

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Waiting, since this time, for the first frame and enough buffer to start.
    Seeking(Instant),
    /// Playing or paused.
    Ready,
    /// Out of media since this time.
    Stalled(Instant),
    Ended,
}

pub(super) struct Playback {
    title: Title,
    pub alternates: Alternates,
    /// Empty if the origin is to send what QoS feedback asks for.
    pub chooser: Slot<Chooser>,
    loops: Loops,
    /// Where the epoch began.
    start: MediaTime,
    phase: Phase,
    playhead: Playhead,
    audio: Option<AudioBuffer>,
    video: VideoBuffer,
    display: Display,
    qos: Qos,
    sync: Sync,
    /// Only for a live feed.
    live_sync: Option<LiveEdgeSync>,
    video_lead: VideoLead,
    /// The playhead follows a live edge, and has run out of media.
    starved: bool,
    audio_lead: Span,
    /// When the audio that has been started will be heard, while the playhead waits for that.
    audible_at: Option<Instant>,
    /// Holes before this have been given up.
    skip_holes_until: MediaTime,
    /// How far all tracks are unbroken.
    buffered_until: MediaTime,
    /// The same, in real time from the playhead.
    level: Span,
    rtt: Span,
    stalls: u32,
    /// Records the rendition on screen.
    shown: Guard,
    next_wake: Option<Instant>,
}

impl Playback {
    /// It must be restarted before use.
    pub fn new(title: Title, loops: Loops, tuning: &ReceiverTuning, intent: &Intent) -> Self {
        let mut chooser = Slot::empty();
        if tuning.abr.adapts_to_link && !title.renditions.is_empty() {
            chooser.plug(Chooser::new(tuning.abr));
        }
        Self {
            alternates: Alternates::default(),
            chooser,
            start: MediaTime::ZERO,
            phase: Phase::Seeking(Instant::MAX),
            playhead: Playhead::default(),
            audio: None,
            video: VideoBuffer::default(),
            display: Display::default(),
            qos: Qos::new(tuning.qos),
            sync: Sync::new(loops.sync, tuning, intent.latency()),
            live_sync: None,
            video_lead: VideoLead::default(),
            starved: false,
            audio_lead: Span::ZERO,
            audible_at: None,
            skip_holes_until: MediaTime::ZERO,
            buffered_until: MediaTime::ZERO,
            level: Span::ZERO,
            rtt: Span::ZERO,
            stalls: 0,
            shown: Guard::starting_at(-1.0),
            next_wake: None,
            title,
            loops,
        }
    }

    pub fn title(&self) -> &Title {
        &self.title
    }

    /// A connection has opened. The state stays, unless the loops differ or a live feed has been published anew. A
    /// stored title's description may change meanwhile, with the choice of audio track or as encoding goes on.
    pub fn reopen(
        &mut self,
        now: Instant,
        title: Title,
        loops: Loops,
        tuning: &ReceiverTuning,
        intent: &Intent,
        outputs: &mut Outputs,
    ) {
        let has_restarted =
            title.duration < self.title.duration || title.renditions != self.title.renditions || self.has_ended();
        if (title.live && has_restarted) || title.live != self.title.live || loops != self.loops {
            self.stop(self.position(now), outputs);
            *self = Self::new(title, loops, tuning, intent);
        } else {
            self.title = title;
        }
        self.live_sync = self.title.live.then(|| LiveEdgeSync::new(now, MediaTime::ZERO + self.title.duration));
        self.handle_new_path();
    }

    /// Begins an epoch at `position`, or as near as the title allows, and gives that place.
    pub fn restart(&mut self, now: Instant, position: MediaTime, intent: &Intent, outputs: &mut Outputs) -> MediaTime {
        let position = timeline::clamp(&self.title, position);

        self.stop(self.position(now), outputs);
        outputs.push_back(Output::Reset);
        self.phase = Phase::Seeking(now);
        self.playhead = Playhead::standing_at(position, intent.speed());
        self.audio = self.title.audio.as_ref().map(|track| AudioBuffer::new(track, position));
        self.video = VideoBuffer::default();
        self.display.restart(&self.title, position);
        self.qos.restart();
        self.chooser.plugged_mut().into_iter().for_each(Chooser::restart);
        self.start = position;
        self.sync.restart(intent.latency(), intent.speed());
        self.live_sync.iter_mut().for_each(|live_sync| live_sync.restart(now));
        (self.skip_holes_until, self.buffered_until, self.starved) = (position, position, false);
        position
    }

    /// Begins an epoch where the buffer is no longer sharp, and gives that place. What is buffered plays on until it is
    /// replaced. `None` if there is too little of it.
    pub fn resume(&mut self, now: Instant) -> Option<MediaTime> {
        let soonest = self.title.gop_at(self.position(now) + RESUME_LEAD).saturating_add(1);
        let whole = self.title.gop_at(self.buffered_until.min(self.title.end()));
        let sharp = self.chooser.plugged().map_or(whole, Chooser::sharp_until);
        if self.phase != Phase::Ready || self.title.live || self.sync.is_jitter_sized() || whole < soonest {
            return None;
        }
        self.video.begin_epoch()?;
        self.chooser.plugged_mut().into_iter().for_each(Chooser::restart);
        self.start = timeline::clamp(&self.title, self.title.gop_start(sharp.clamp(soonest, whole)));
        Some(self.start)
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
        let (completed, due) = match (chunk.unit, &mut self.audio) {
            (Unit::Video(frame), _)
                if usize::from(self.alternates.rendition_of(frame.rendition)) < self.title.renditions.len() =>
            {
                let completed = self.video.add(frame, chunk, self.display.in_use());
                (completed, completed.then(|| frame.time - frame.early))
            }
            (Unit::Audio(number), Some(audio)) => {
                // A packet that is too late to keep still shows how late the origin's clock is.
                (audio.add(number, chunk), self.title.renditions.is_empty().then(|| audio.time_of(number)))
            }
            _ => return false,
        };

        if self.title.live {
            // A GOP that is sent again begins with old frames, which say nothing of jitter; nor do empty ones.
            let is_timely = chunk.size > 0 && !matches!(chunk.unit, Unit::Video(frame) if frame.take > 0);
            self.time_arrival(now, chunk.unit, completed && is_timely);
        } else if let Some(due) = due.filter(|_| self.is_moving()) {
            self.sync.handle_frame(now, due - self.position(now), self.rtt);
        }
        completed
    }

    pub fn handle_end(&mut self, is_audio: bool, at: MediaTime, outputs: &mut Outputs) {
        if let Some(audio) = self.audio.as_mut().filter(|_| is_audio) {
            audio.set_end(at);
        } else if !is_audio {
            self.video.set_end(at);
            let last_frame = at - self.title.frame_rate.interval();
            if matches!(self.phase, Phase::Seeking(_)) && self.display.seeking() > Some(last_frame) {
                self.display.redo(&self.title, last_frame, outputs);
            }
        }
    }

    pub fn handle_decoded(&mut self, now: Instant, time: MediaTime, outputs: &mut Outputs) {
        self.display.handle_decoded(now, &self.title, time, outputs);
        self.live_sync.iter_mut().for_each(|live_sync| live_sync.handle_decoded(now, self.display.decoder.len()));
    }

    pub fn handle_decoder_failure(&mut self) {
        self.display.decoding.into_iter().for_each(|encoding| self.alternates.refuse(encoding));
    }

    pub fn encoding(&self) -> Option<u8> {
        self.display.encoding
    }

    /// Does all that is due at `now`.
    pub fn advance(&mut self, now: Instant, intent: &Intent, rtt: Span, outputs: &mut Outputs) {
        self.rtt = rtt;
        if let Some(due) = self.asleep_since(now) {
            self.stop(self.position(due), outputs);
            self.next_wake = None;
        }
        let visible = intent.preferences.max_frame_rate > FrameRate::default() && !self.title.renditions.is_empty();
        let (playable, buffered) =
            self.horizons(self.position(now).min(self.buffered_until.max(self.skip_holes_until)), now);
        self.buffered_until = buffered;
        let waits_for_video = self.title.rendition_within(intent.preferences.min_lines) > 0;
        let playable = if waits_for_video { playable.min(buffered.max(self.skip_holes_until)) } else { playable };
        self.lead_video(now, intent);
        if self.present(now, visible, intent, outputs) && self.is_moving() {
            self.qos.handle_shown(now);
        }
        self.display.encoding.into_iter().for_each(|encoding| self.shown.note(self.alternates.rendition_of(encoding)));
        if intent.is_following() {
            self.follow(now, visible, intent, outputs);
        } else {
            self.run_or_stop(now, playable, visible, intent, outputs);
        }
        let (position, speed) = (self.position(now), self.playhead.speed());
        let skip_holes = self.is_moving() && (self.sync.is_jitter_sized() || position < self.skip_holes_until);
        if let Some(audio) = &mut self.audio {
            audio.feed(position, speed, self.audio_lead, skip_holes, outputs);
        }
        let level = (buffered - position).max(Span::ZERO);
        let stalled = intent.playing && matches!(self.phase, Phase::Stalled(_));
        self.level = speed.real_span(level);
        let plan = self.chooser.plugged().and_then(|chooser| chooser.plan);
        self.sync.aim(intent.preferences.buffer, plan.unwrap_or_default().goal);
        self.sync.handle_level(now, level, stalled);
        if visible {
            let running = (self.is_moving() && !self.starved) || (stalled && self.qos.counts_stalls());
            let limits = self.qos.limits(&self.title, intent);
            self.qos.step(now, running, &limits, &self.display, &mut self.alternates, speed.real_span(level) + rtt);
        }
        self.next_wake =
            self.plan_wake(now, playable, stalled || (intent.playing && self.title.live && !self.has_ended()));
    }

    /// How far the playhead can go, and how far all tracks are whole. Audio is the master while it lasts.
    fn horizons(&self, from: MediaTime, now: Instant) -> (MediaTime, MediaTime) {
        let position = self.position(now);
        let video = |from| match self.title.renditions.is_empty() {
            true => MediaTime::MAX,
            false => self.video.horizon(&self.title, from),
        };
        let (audio, audio_ends) = match &self.audio {
            Some(audio) => audio.horizon(self.sync.is_jitter_sized()),
            None => (MediaTime::ZERO, true),
        };
        if audio_ends {
            let video = video(from.max(audio.min(position)));
            (video.max(audio).max(self.skip_holes_until), video)
        } else {
            (audio.max(self.skip_holes_until), video(position).min(audio))
        }
    }

    /// Feeds the decoder, and tells whether a picture was drawn.
    fn present(&mut self, now: Instant, visible: bool, intent: &Intent, outputs: &mut Outputs) -> bool {
        let (position, moving) = (self.position(now), self.is_moving());
        if moving {
            self.video.forget_before(self.title.gop_at(position).saturating_sub(1));
        }
        let improved = !intent.playing && !moving && self.display.is_outdated(&self.title, position, &self.video);
        if improved {
            self.display.redraw_paused(&self.title, position, outputs);
        } else if !visible && (moving || self.display.in_use().is_some()) {
            self.display.redo(&self.title, position, outputs);
        }
        if !visible {
            return false;
        }
        let picture = PlayheadSnapshot { now, position: self.picture(now), speed: self.playhead.speed(), moving };
        let shown = self.display.show(picture, outputs);
        // A frame that is late for a picture that leads the audio is still in time for the audio, so it is not given up.
        let deadline = PlayheadSnapshot { position: position.max(picture.position - MAX_AUDIBLE_LEAD), ..picture };
        self.display.feed(deadline, &self.title, &self.video, outputs);
        shown
    }

    fn plan_wake(&self, now: Instant, playable: MediaTime, waiting: bool) -> Option<Instant> {
        if !self.is_moving() {
            let awaits_frame = self.display.seeking().is_some() && self.display.decoder.len() > 0;
            let tick = (waiting || awaits_frame).then_some(now + if self.title.live { SHALLOW_TICK } else { TICK });
            return tick.into_iter().chain(self.audible_at).min();
        }
        let next_frame = self.display.next_frame().map(|time| time - self.video_lead.value());
        let tick = now
            + if self.level < SHALLOW && (next_frame.is_none() || self.sync.is_jitter_sized()) {
                SHALLOW_TICK
            } else {
                TICK
            };
        let marks = next_frame.into_iter().chain([playable, self.end()]);
        marks.filter_map(|time| self.playhead.reaches(time)).filter(|&then| then > now).chain([tick]).min()
    }

    pub fn next_wake(&self) -> Option<Instant> {
        self.next_wake
    }

    pub fn position(&self, now: Instant) -> MediaTime {
        timeline::clamp(&self.title, self.playhead.position(self.asleep_since(now).unwrap_or(now)))
    }

    /// The timer that the machine missed, if it was suspended.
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

    pub fn quality(&self, intent: &Intent, delivery: Bitrate) -> Quality {
        let limits = self.qos.limits(&self.title, intent);
        let quality = if self.loops.qos { self.qos.wanted(&limits) } else { limits.best() };
        Quality { delivery: self.sync.has_deficit().then_some(delivery), ..quality }
    }

    pub fn describe(&self, now: Instant, intent: &Intent, stats: &mut Stats) {
        stats.position = self.picture(now);
        stats.buffered = (self.buffered_until.min(self.end()) - stats.position).max(Span::ZERO);
        (stats.thresholds, stats.jitter) = self.sync.thresholds_and_jitter();
        self.describe_live(now, intent, stats);
        stats.target = stats.thresholds[1];
        (stats.wanted, stats.steer) = (self.quality(intent, stats.delivery), self.steer());
        stats.rendition = self.display.encoding.map(|encoding| self.alternates.rendition_of(encoding));
        stats.display_rate = self.qos.display_rate();
        let counts = self.display.counts;
        (stats.frames_shown, stats.frames_dropped, stats.stalls) =
            (counts.shown, counts.shed + counts.late, self.stalls);
    }
}

impl Inspect for Playback {
    fn expose(&mut self, panel: &mut Panel) {
        panel.part("qos", &mut self.qos);
        panel.part("abr", &mut self.chooser);
        panel.part("sync", &mut self.sync);
        if let Some(live_sync) = &mut self.live_sync {
            panel.part("live", live_sync);
            panel.gauge("live.ahead", Some(self.video_lead.value().as_secs()));
        }
        panel.part("shown", &mut self.shown);
    }
}
