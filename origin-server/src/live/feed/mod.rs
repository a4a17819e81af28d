//! One publishing's encoded frames, as far back as its window. One writer adds to it, and all viewers share it.

mod run;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::sync::Notify;
use weir_engine::media::{AUDIO_BLOCK_PACKETS, Frame, Segment, Window};
use weir_wire::{AUDIO_PACKET, FrameKind, MediaTime, Span, Title};

use self::run::Run;
pub(super) use self::run::size;
use crate::store::ExactRate;

/// The window shrinks to stay within this.
const MAX_BYTES: usize = 256 << 20;
/// Sound is kept from this long before the window's start, for a decoder to converge on.
const SOUND_LEAD: Span = Span::millis(100);
/// How long the frames outlast the publishing, for viewers who are behind.
const LINGER: Duration = Duration::from_secs(60);
/// The weight of each frame in the mean of the encoding delay.
const DELAY_GAIN: f64 = 0.125;
const OPUS_SLOT: usize = 0;
const AAC_SLOT: usize = 1;
const PICTURE_SLOTS: usize = 2;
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

struct State {
    runs: Vec<Run>,
    window: Window,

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
        let sizes =
            [AUDIO_BLOCK_PACKETS; PICTURE_SLOTS].into_iter().chain(title.renditions.iter().map(|_| rate.gop_frames()));
        let runs = sizes.map(Run::new).collect();
        let state = Mutex::new(State { runs, window, readers: Vec::new() });
        Arc::new(Self { id, title, rate, poster: Default::default(), depth, state })
    }

    /// Adds one picture in each rendition that is still encoded. It took `delay` to get here.
    pub fn add_picture(&self, number: u64, renditions: Vec<Bytes>, delay: Span) {
        let is_key = number.is_multiple_of(self.rate.gop_frames().into());
        let (time, kind) = (self.rate.time_of(number), if is_key { FrameKind::Key } else { FrameKind::Reference });
        let mut state = self.state();
        state.window.top = state.window.top.min(renditions.len().saturating_sub(1) as u8);
        for (rendition, data) in (0..=state.window.top).zip(renditions) {
            state.push(Lane::Picture(rendition), number, Frame { time, kind, data });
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
        state.push(Lane::Sound(codec), number, Frame { time, kind: FrameKind::Key, data });
        if codec == Codec::Opus {
            if self.title.renditions.is_empty() {
                self.advance(&mut state, time.max(MediaTime::ZERO), delay);
            }
            state.wake();
        }
    }

    /// Forgets every frame, and expects those from the start of `window` on.
    pub fn restart(&self, window: Window) {
        let mut state = self.state();
        state.window = window;
        for (slot, run) in state.runs.iter_mut().enumerate() {
            run.restart(self.first_needed(slot, window.start));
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

    pub fn is_empty(&self) -> bool {
        self.state().runs.iter().all(|run| run.held().is_empty())
    }

    /// Calls `wake` after each change, for as long as anyone else holds it.
    pub fn watch(&self, wake: &Arc<Notify>) {
        let readers = &mut self.state().readers;
        readers.retain(|reader| reader.strong_count() > 0);
        readers.push(Arc::downgrade(wake));
    }

    pub fn is_watched(&self) -> bool {
        self.state().readers.iter().any(|reader| reader.strong_count() > 0)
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
        self.state().runs.get(lane.slot())?.segment(index).cloned()
    }

    /// The numbers of the frames that a lane holds.
    pub fn held(&self, lane: Lane) -> Range<u64> {
        self.state().runs.get(lane.slot()).map_or(0..0, Run::held)
    }

    pub fn frame(&self, lane: Lane, number: u64) -> Option<Bytes> {
        self.state().runs.get(lane.slot())?.frame(number).map(|frame| frame.data.clone())
    }

    /// Moves the edge to `time`, and lets the oldest GOPs go.
    fn advance(&self, state: &mut State, time: MediaTime, delay: Span) {
        let Window { encoding, .. } = state.window;
        state.window.encoding = if encoding == Span::ZERO { delay } else { encoding + (delay - encoding) * DELAY_GAIN };
        state.window.edge = state.window.edge.max(time);
        loop {
            let next = state.window.start + self.title.gop;
            let bytes: usize = state.runs.iter().map(Run::bytes).sum();
            if next + self.depth > time && (bytes <= MAX_BYTES || next + self.title.gop > time) {
                return;
            }
            state.window.start = next;
            for (slot, run) in state.runs.iter_mut().enumerate() {
                run.forget_before(self.first_needed(slot, next));
            }
        }
    }

    /// The number of the first frame that a lane needs in order to play from `start`.
    fn first_needed(&self, slot: usize, start: MediaTime) -> u64 {
        let sound = (start - SOUND_LEAD).as_secs();
        match slot {
            OPUS_SLOT => (sound / AUDIO_PACKET.as_secs()) as u64,
            AAC_SLOT => (sound * AAC_RATE.fps()) as u64,
            _ => u64::from(self.title.gop_at(start)) * u64::from(self.rate.gop_frames()),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Lane {
    fn slot(self) -> usize {
        match self {
            Self::Sound(Codec::Opus) => OPUS_SLOT,
            Self::Sound(Codec::Aac) => AAC_SLOT,
            Self::Picture(rendition) => PICTURE_SLOTS + usize::from(rendition),
        }
    }
}

impl State {
    fn push(&mut self, lane: Lane, number: u64, frame: Frame) {
        if let Some(run) = self.runs.get_mut(lane.slot()) {
            run.push(number, frame);
        }
    }

    fn wake(&mut self) {
        self.readers.retain(|reader| reader.upgrade().inspect(|wake| wake.notify_one()).is_some());
    }
}
