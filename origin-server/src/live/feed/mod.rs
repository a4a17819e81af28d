//! One publishing's encoded frames, as far back as its window. One writer adds to it, and all viewers share it.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::sync::Notify;
use weir_engine::media::{AUDIO_BLOCK_PACKETS, Frame, Segment, Window};
use weir_wire::{AUDIO_PACKET, FrameKind, MediaTime, Span, Title};

use crate::store::ExactRate;

/// The window shrinks to stay within this.
const MAX_BYTES: usize = 256 << 20;
/// Sound is kept from this long before the window's start, for a decoder to converge on.
const SOUND_LEAD: Span = Span::millis(100);
/// How long the frames outlast the publishing, for viewers who are behind.
const LINGER: Duration = Duration::from_secs(60);
/// The weight of each frame in the mean of the encoding delay.
const DELAY_GAIN: f64 = 0.125;
pub(super) const AAC_RATE: ExactRate = ExactRate { frames: 48_000, seconds: 1024 };

/// The two encodings of the sound: Opus for sessions, and AAC for HLS and recordings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Codec {
    Opus,
    Aac,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Lane {
    Picture(u8),
    Sound(Codec),
}

/// A lane's frames, in numbered segments of which the last may still grow.
#[derive(Default)]
struct Run {
    first: u32,
    segments: VecDeque<Segment>,
    /// The number of the frame that comes next.
    next: u64,
}

struct State {
    runs: Vec<Run>,
    window: Window,
    bytes: usize,
    readers: Vec<Weak<Notify>>,
}

pub(super) struct Feed {
    /// Tells this publishing from others of the same name.
    pub id: u32,
    pub title: Title,
    /// Of pictures, or of Opus packets if there are none.
    pub rate: ExactRate,
    /// The last one that was made, and when.
    pub poster: tokio::sync::Mutex<Option<(Instant, Option<Vec<u8>>)>>,
    depth: Span,
    state: Mutex<State>,
}

impl Feed {
    /// `depth` is how far back the window reaches.
    pub fn new(id: u32, title: Title, rate: ExactRate, depth: Span) -> Arc<Self> {
        let top = title.renditions.len().saturating_sub(1) as u8;
        let window = Window { start: MediaTime::ZERO, edge: MediaTime::ZERO, encoding: Span::ZERO, top, ended: false };
        let runs = (0..2 + title.renditions.len()).map(|_| Run::default()).collect();
        let state = Mutex::new(State { runs, window, bytes: 0, readers: Vec::new() });
        Arc::new(Self { id, title, rate, poster: Default::default(), depth, state })
    }

    /// Adds one picture in each rendition that is still encoded. It took `delay` to get here.
    pub fn add_picture(&self, number: u64, renditions: Vec<Bytes>, delay: Span) {
        let is_key = number.is_multiple_of(self.rate.gop_frames().into());
        let (time, kind) = (self.rate.time_of(number), if is_key { FrameKind::Key } else { FrameKind::Reference });
        let mut state = self.state();
        state.window.top = state.window.top.min(renditions.len().saturating_sub(1) as u8);
        for (rendition, data) in (0..=state.window.top).zip(renditions) {
            self.push(&mut state, Lane::Picture(rendition), number, Frame { time, kind, data });
        }
        self.advance(&mut state, time, delay);
        state.wake();
    }

    pub fn add_sound(&self, codec: Codec, number: u64, data: Bytes, delay: Span) {
        let Some(audio) = &self.title.audio else { return };
        let time = match codec {
            Codec::Opus => audio.packet_start(number as u32),
            Codec::Aac => AAC_RATE.time_of(number),
        };
        let mut state = self.state();
        self.push(&mut state, Lane::Sound(codec), number, Frame { time, kind: FrameKind::Key, data });
        if codec == Codec::Opus {
            if self.title.renditions.is_empty() {
                self.advance(&mut state, time.max(MediaTime::ZERO), delay);
            }
            state.wake();
        }
    }

    /// Ends the publishing, and frees its frames a while later.
    pub fn end(self: &Arc<Self>) {
        let mut state = self.state();
        state.window.ended = true;
        state.wake();
        let feed = Arc::downgrade(self);
        tokio::spawn(async move {
            tokio::time::sleep(LINGER).await;
            if let Some(feed) = feed.upgrade() {
                let mut state = feed.state();
                state.runs.clear();
                state.wake();
            }
        });
    }

    /// Whether it ended so long ago that its frames are freed.
    pub fn is_gone(&self) -> bool {
        self.state().runs.is_empty()
    }

    /// Calls `wake` after each change, for as long as anyone else holds it.
    pub fn watch(&self, wake: &Arc<Notify>) {
        self.state().readers.push(Arc::downgrade(wake));
    }

    pub fn window(&self) -> Window {
        self.state().window
    }

    /// Where the newest picture ends, or the newest sound if there is no picture.
    pub fn length(&self) -> Span {
        let step = if self.title.renditions.is_empty() { AUDIO_PACKET } else { self.title.frame_rate.interval() };
        self.window().edge - MediaTime::ZERO + step
    }

    pub fn segment(&self, lane: Lane, index: u32) -> Option<Segment> {
        let state = self.state();
        let run = state.runs.get(lane.slot())?;
        run.segments.get(index.checked_sub(run.first)? as usize).cloned()
    }

    /// The numbers of the frames that a lane holds.
    pub fn held(&self, lane: Lane) -> std::ops::Range<u64> {
        let held = |run: &Run| (u64::from(run.first) * self.segment_frames(lane)).min(run.next)..run.next;
        self.state().runs.get(lane.slot()).map_or(0..0, held)
    }

    pub fn frame(&self, lane: Lane, number: u64) -> Option<Bytes> {
        let frames = self.segment_frames(lane);
        let segment = self.segment(lane, (number / frames).try_into().ok()?)?;
        segment.get((number % frames) as usize).map(|frame| frame.data.clone())
    }

    fn segment_frames(&self, lane: Lane) -> u64 {
        match lane {
            Lane::Picture(_) => self.rate.gop_frames().into(),
            Lane::Sound(_) => AUDIO_BLOCK_PACKETS.into(),
        }
    }

    /// A lane starts with any segment, and then takes only the frame that comes next.
    fn push(&self, state: &mut State, lane: Lane, number: u64, frame: Frame) {
        let Some(run) = state.runs.get_mut(lane.slot()) else { return };
        let frames = self.segment_frames(lane);
        let opens = number.is_multiple_of(frames);
        if run.segments.is_empty() && opens {
            (run.first, run.next) = ((number / frames) as u32, number);
        }
        if number != run.next || (run.segments.is_empty() && !opens) {
            return;
        }
        run.next += 1;
        state.bytes += frame.data.len();
        let so_far = if opens { None } else { run.segments.pop_back() };
        run.segments.push_back(so_far.as_deref().unwrap_or_default().iter().cloned().chain([frame]).collect());
    }

    /// Moves the edge to `time`, and lets the oldest GOPs go.
    fn advance(&self, state: &mut State, time: MediaTime, delay: Span) {
        let Window { encoding, .. } = state.window;
        state.window.encoding = if encoding == Span::ZERO { delay } else { encoding + (delay - encoding) * DELAY_GAIN };
        state.window.edge = state.window.edge.max(time);
        loop {
            let next = state.window.start + self.title.gop;
            if next + self.depth > time && (state.bytes <= MAX_BYTES || next + self.title.gop > time) {
                return;
            }
            state.window.start = next;
            for (slot, run) in state.runs.iter_mut().enumerate() {
                let limit = if slot < Lane::Picture(0).slot() { next - SOUND_LEAD } else { next - Span::millis(1) };
                let is_old = |segment: &Segment| segment.last().is_none_or(|frame| frame.time < limit);
                while run.segments.front().is_some_and(is_old) {
                    state.bytes -= run.segments.pop_front().map_or(0, |segment| size(&segment));
                    run.first += 1;
                }
            }
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Lane {
    fn slot(self) -> usize {
        match self {
            Self::Sound(codec) => codec as usize,
            Self::Picture(rendition) => 2 + usize::from(rendition),
        }
    }
}

impl State {
    fn wake(&mut self) {
        self.readers.retain(|reader| reader.upgrade().inspect(|wake| wake.notify_one()).is_some());
    }
}

pub(super) fn size(segment: &Segment) -> usize {
    segment.iter().map(|frame| frame.data.len()).sum()
}
