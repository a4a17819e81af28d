//! A player that costs next to nothing: it notes which frames arrive whole and in time, and keeps none of their bytes.
//!
//! It asks for the top rendition, and steers its buffer and reports as the real one does. Its audio is the master clock.

use std::ops::Range;

use weir_engine::tuning::DeepBufferConfig;
use weir_wire::{
    AlternateSet, Arrivals, Body, Choices, ControlReader, Decision, Feedback, Instant, MAX_ARRIVAL_RANGES, MediaTime,
    Notice, Packet, Payload, Playout, Span, Speed, Steer, Title, Unit, VideoFrame, is_alternate,
};

const BUFFER: DeepBufferConfig = DeepBufferConfig::DEFAULT;
const TO_START: Span = Span::millis(150);
/// How far a live viewer stays behind its first frame's arrival, and how much it has room for.
const LIVE_DELAY: Span = Span::millis(200);
const LIVE_ROOM: Span = Span::millis(3000);
/// The intervals between reports: under each level, and above them all.
const INTERVALS: [(Span, Span); 2] =
    [(Span::millis(3000), Span::millis(50)), (Span::millis(15_000), Span::millis(200))];
const DEEP_INTERVAL: Span = Span::millis(600);
const GAP_INTERVAL: Span = Span::millis(10);

/// Totals since it joined.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// Of datagrams' payload.
    pub bytes: usize,
    /// Frames whose time has passed, or would have but for a freeze; those that were there; those in the top rendition.
    pub due: f64,
    pub on_time: usize,
    pub top_rung: usize,
    pub frozen: Span,
}

#[derive(Clone, Copy, PartialEq)]
enum Held {
    Nothing,
    Lower,
    Top,
}

#[derive(Default)]
pub struct Player {
    notices: ControlReader,
    title: Option<Title>,
    /// Media that overtook the title's description.
    early: Vec<Vec<u8>>,
    pub started_at: Option<Instant>,
    playhead: MediaTime,
    moved_at: Instant,
    /// By frame number.
    frames: Vec<Held>,
    /// Frames that have begun to arrive, and their bytes so far.
    partial: Vec<(MediaTime, u8, usize)>,
    /// Which audio packets have arrived, and the first from the playhead on that has not.
    audio: Vec<bool>,
    audio_end: u32,
    video_end: MediaTime,
    is_filling: bool,
    arrivals: Vec<Range<u32>>,
    has_unreported_media: bool,
    reports: u32,
    report_due: Option<Instant>,
    tally: Tally,
}

impl Player {
    pub fn new(start: MediaTime) -> Self {
        Self { playhead: start, video_end: start, is_filling: true, ..Self::default() }
    }

    pub fn handle_control(&mut self, now: Instant, bytes: &[u8]) {
        self.notices.push(bytes);
        while let Some(notice) = self.notices.notice().unwrap() {
            if let Notice::Opened { title, .. } = notice {
                if title.live {
                    self.playhead = MediaTime::ZERO + title.duration - LIVE_DELAY;
                }
                self.audio_end = title.audio.as_ref().unwrap().packet_at(self.playhead) + 1;
                (self.title, self.report_due, self.moved_at) = (Some(title), Some(now), now);
                std::mem::take(&mut self.early).iter().for_each(|body| self.handle_body(body));
            }
        }
        self.notices.take_tables();
    }

    pub fn handle_datagram(&mut self, now: Instant, datagram: &[u8]) {
        let packet = Packet::decode(datagram).unwrap();
        self.tally.bytes += datagram.len();
        let next = self.arrivals.first().map_or(0, |newest| newest.end);
        match self.arrivals.first_mut() {
            Some(newest) if packet.number == next => newest.end += 1,
            // Loopback does not reorder.
            _ if packet.number < next => {}
            _ => {
                self.arrivals.truncate(MAX_ARRIVAL_RANGES - 1);
                self.arrivals.insert(0, packet.number..packet.number + 1);
                self.report_by(now + GAP_INTERVAL);
            }
        }
        self.advance(now);
        match packet.payload {
            Payload::Media(body) if self.title.is_none() => self.early.push(body.into()),
            Payload::Media(body) => self.handle_body(body),
            Payload::Status(_) if self.has_unreported_media && !self.is_filling => self.report_by(now),
            _ => {}
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.report_due
    }

    pub fn poll_feedback(&mut self, now: Instant) -> Option<Vec<u8>> {
        self.report_due.filter(|&due| due <= now)?;
        self.advance(now);
        let (level, title) = (self.level(), self.title.as_ref()?);
        self.is_filling = title.live || level < if self.is_filling { BUFFER.middle } else { BUFFER.low };
        let spell = if self.is_filling { Span::ZERO } else { BUFFER.spell };
        let interval = INTERVALS.iter().find(|(under, _)| level < *under).map_or(DEEP_INTERVAL, |row| row.1);
        (self.reports, self.report_due) = (self.reports + 1, Some(now + interval + spell));
        self.has_unreported_media = false;
        let (room, rate) = match title.live {
            true => (LIVE_ROOM, Speed::NORMAL),
            false => (BUFFER.room, if self.is_filling { BUFFER.high_rate } else { Speed::NORMAL }),
        };
        let moving = self.started_at.is_some() && (title.live || self.audio_level() > Span::ZERO);
        let feedback = Feedback {
            number: self.reports,
            playout: Playout { position: self.playhead, moving, room },
            steer: Steer { rate, phase: Span::ZERO },
            arrivals: Arrivals(self.arrivals.clone()),
            ..Feedback::default()
        };
        let decision = Some(Decision { rendition: title.renditions.len() as u8 - 1, ..Decision::default() });
        let accepted = AlternateSet::of(self.notices.alternates(), |_| true);
        Some(feedback.encode_with(Choices { accepted, decides: true, decision, spell }))
    }

    pub fn tally(&mut self, now: Instant) -> Tally {
        self.advance(now);
        self.tally
    }

    fn report_by(&mut self, time: Instant) {
        self.report_due = self.report_due.map(|due| due.min(time));
    }

    fn handle_body(&mut self, body: &[u8]) {
        self.has_unreported_media = true;
        for chunk in Body::decode(body).unwrap().chunks {
            match chunk.unit {
                Unit::Audio(number) => *slot(&mut self.audio, number as usize, false) = true,
                Unit::Video(frame) if chunk.size > 0 => self.handle_video(&frame, chunk.data.len(), chunk.size),
                Unit::Video(_) => {}
            }
        }
        while self.audio.get(self.audio_end as usize) == Some(&true) {
            self.audio_end += 1;
        }
    }

    fn handle_video(&mut self, frame: &VideoFrame, bytes: usize, size: usize) {
        let known = self.partial.iter().rposition(|&(time, take, _)| (time, take) == (frame.time, frame.take));
        let bytes = bytes + known.map_or(0, |place| self.partial.swap_remove(place).2);
        let Some(title) = &self.title else { return };
        if bytes < size {
            self.partial.push((frame.time, frame.take, bytes));
        } else if frame.time >= self.playhead {
            let is_top = is_alternate(frame.rendition) || usize::from(frame.rendition) + 1 == title.renditions.len();
            let number = (frame.time.as_secs() * title.frame_rate.as_fps()).round() as usize;
            *slot(&mut self.frames, number, Held::Nothing) = if is_top { Held::Top } else { Held::Lower };
            self.video_end = self.video_end.max(frame.time);
        }
    }

    fn audio_level(&self) -> Span {
        let audio = self.title.as_ref().and_then(|title| title.audio.as_ref());
        audio.map_or(Span::ZERO, |audio| audio.packet_start(self.audio_end) - self.playhead)
    }

    fn level(&self) -> Span {
        self.audio_level().min(self.video_end - self.playhead)
    }

    /// Moves the playhead, and counts the frames that it passes. A live one runs on without media.
    fn advance(&mut self, now: Instant) {
        let Some(title) = self.title.as_ref().filter(|_| now > self.moved_at) else { return };
        let elapsed = now - std::mem::replace(&mut self.moved_at, now);
        if self.started_at.is_none() && (self.level() >= TO_START || title.live && self.video_end > self.playhead) {
            (self.started_at, self.report_due) = (Some(now), Some(now));
            return;
        } else if self.started_at.is_none() && !title.live {
            return;
        }
        let played = if title.live { elapsed } else { elapsed.min(self.audio_level()) };
        let fps = title.frame_rate.as_fps();
        let passed = (self.playhead.as_secs() * fps) as usize..((self.playhead + played).as_secs() * fps) as usize;
        self.playhead += played;
        self.tally.frozen += elapsed - played;
        self.tally.due += passed.len() as f64 + (elapsed - played).as_secs() * fps;
        for held in passed.filter_map(|number| self.frames.get(number)) {
            self.tally.on_time += usize::from(*held != Held::Nothing);
            self.tally.top_rung += usize::from(*held == Held::Top);
        }
    }
}

fn slot<T: Clone>(items: &mut Vec<T>, index: usize, absent: T) -> &mut T {
    if items.len() <= index {
        items.resize(index + 1, absent);
    }
    &mut items[index]
}
