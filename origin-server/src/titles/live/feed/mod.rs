//! One publishing's encoded frames, as far back as its window. One writer adds to it, and all viewers share it.

mod segments;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::Notify;
use weir_engine::media::{AUDIO_BLOCK_PACKETS, Frame, Segment, Window};
use weir_media::ExactRate;
use weir_media::codec::{AAC_RATE, AudioCodec};
use weir_wire::{AUDIO_PACKET, FrameKind, MediaTime, Span, Title};

use self::segments::Segments;
pub(super) use self::segments::size;

/// The window shrinks to stay within this.
const MAX_BYTES: usize = 256 << 20;
/// Audio is kept from this long before the window's start, for a decoder to converge on.
const AUDIO_LEAD: Span = Span::millis(100);
/// How long the frames outlast the publishing, for viewers who are behind.
const LINGER: Duration = Duration::from_secs(60);
/// The weight of each frame in the mean of the encoding delay.
const DELAY_GAIN: f64 = 0.125;
const OPUS_SLOT: usize = 0;
const AAC_SLOT: usize = 1;
const VIDEO_SLOTS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FeedTrack {
    Video(u8),
    Audio(AudioCodec),
}

struct State {
    tracks: Vec<Segments>,
    window: Window,
    readers: Vec<Weak<Notify>>,
}

pub(super) struct Feed {
    /// Tells this publishing from others of the same name.
    pub id: u32,
    pub title: Title,
    /// Of video frames, or of Opus packets if there are none.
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
            [AUDIO_BLOCK_PACKETS; VIDEO_SLOTS].into_iter().chain(title.renditions.iter().map(|_| rate.gop_frames()));
        let tracks = sizes.map(Segments::new).collect();
        let state = Mutex::new(State { tracks, window, readers: Vec::new() });
        Arc::new(Self { id, title, rate, poster: Default::default(), depth, state })
    }

    /// Adds one frame in each rendition that is still encoded. It took `delay` to get here.
    pub fn add_video(&self, number: u64, renditions: Vec<Bytes>, delay: Span) {
        let is_key = number.is_multiple_of(self.rate.gop_frames().into());
        let (time, kind) = (self.rate.time_of(number), if is_key { FrameKind::Key } else { FrameKind::Reference });
        let mut state = self.state.lock();
        state.window.top = state.window.top.min(renditions.len().saturating_sub(1) as u8);
        for (rendition, data) in (0..=state.window.top).zip(renditions) {
            state.push(FeedTrack::Video(rendition), number, Frame { time, kind, data });
        }
        self.advance(&mut state, time, delay);
        state.wake();
    }

    pub fn add_audio(&self, codec: AudioCodec, number: u64, data: Bytes, delay: Span) {
        let Some(audio) = &self.title.audio else { return };
        let time = match codec {
            AudioCodec::Opus => audio.packet_start(number as u32),
            AudioCodec::Aac => AAC_RATE.time_of(number),
        };
        let mut state = self.state.lock();
        state.push(FeedTrack::Audio(codec), number, Frame { time, kind: FrameKind::Key, data });
        if codec == AudioCodec::Opus {
            if self.title.renditions.is_empty() {
                self.advance(&mut state, time.max(MediaTime::ZERO), delay);
            }
            state.wake();
        }
    }

    /// Forgets every frame, and expects those from the start of `window` on.
    pub fn restart(&self, window: Window) {
        let mut state = self.state.lock();
        state.window = window;
        for (slot, segments) in state.tracks.iter_mut().enumerate() {
            segments.restart(self.first_needed(slot, window.start));
        }
    }

    /// Ends the publishing, and frees its frames a while later.
    pub fn end(self: &Arc<Self>) {
        let mut state = self.state.lock();
        state.window.ended = true;
        state.wake();
        let feed = Arc::downgrade(self);
        tokio::spawn(async move {
            tokio::time::sleep(LINGER).await;
            if let Some(feed) = feed.upgrade() {
                let mut state = feed.state.lock();
                state.tracks.clear();
                state.wake();
            }
        });
    }

    /// Whether it ended so long ago that its frames are freed.
    pub fn is_gone(&self) -> bool {
        self.state.lock().tracks.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.state.lock().tracks.iter().all(|segments| segments.held().is_empty())
    }

    /// Calls `wake` after each change, for as long as anyone else holds it.
    pub fn watch(&self, wake: &Arc<Notify>) {
        let readers = &mut self.state.lock().readers;
        readers.retain(|reader| reader.strong_count() > 0);
        readers.push(Arc::downgrade(wake));
    }

    pub fn is_watched(&self) -> bool {
        self.state.lock().readers.iter().any(|reader| reader.strong_count() > 0)
    }

    pub fn window(&self) -> Window {
        self.state.lock().window
    }

    /// Where the newest video frame ends, or the newest audio packet if there is no video.
    pub fn length(&self) -> Span {
        let step = if self.title.renditions.is_empty() { AUDIO_PACKET } else { self.title.frame_rate.interval() };
        self.window().edge - MediaTime::ZERO + step
    }

    pub fn segment(&self, track: FeedTrack, index: u32) -> Option<Segment> {
        self.state.lock().tracks.get(track.slot())?.segment(index).cloned()
    }

    /// The numbers of the frames that a track holds.
    pub fn held(&self, track: FeedTrack) -> Range<u64> {
        self.state.lock().tracks.get(track.slot()).map_or(0..0, Segments::held)
    }

    pub fn frame(&self, track: FeedTrack, number: u64) -> Option<Bytes> {
        self.state.lock().tracks.get(track.slot())?.frame(number).map(|frame| frame.data.clone())
    }

    /// Moves the edge to `time`, and lets the oldest GOPs go.
    fn advance(&self, state: &mut State, time: MediaTime, delay: Span) {
        let Window { encoding, .. } = state.window;
        state.window.encoding = if encoding == Span::ZERO { delay } else { encoding + (delay - encoding) * DELAY_GAIN };
        state.window.edge = state.window.edge.max(time);
        loop {
            let next = state.window.start + self.title.gop;
            let bytes: usize = state.tracks.iter().map(Segments::bytes).sum();
            if next + self.depth > time && (bytes <= MAX_BYTES || next + self.title.gop > time) {
                return;
            }
            state.window.start = next;
            for (slot, segments) in state.tracks.iter_mut().enumerate() {
                segments.forget_before(self.first_needed(slot, next));
            }
        }
    }

    /// The number of the first frame that a track needs in order to play from `start`.
    fn first_needed(&self, slot: usize, start: MediaTime) -> u64 {
        let audio = (start - AUDIO_LEAD).as_secs();
        match slot {
            OPUS_SLOT => (audio / AUDIO_PACKET.as_secs()) as u64,
            AAC_SLOT => (audio * AAC_RATE.fps()) as u64,
            _ => u64::from(self.title.gop_at(start)) * u64::from(self.rate.gop_frames()),
        }
    }
}

impl FeedTrack {
    fn slot(self) -> usize {
        match self {
            Self::Audio(AudioCodec::Opus) => OPUS_SLOT,
            Self::Audio(AudioCodec::Aac) => AAC_SLOT,
            Self::Video(rendition) => VIDEO_SLOTS + usize::from(rendition),
        }
    }
}

impl State {
    fn push(&mut self, track: FeedTrack, number: u64, frame: Frame) {
        if let Some(segments) = self.tracks.get_mut(track.slot()) {
            segments.push(number, frame);
        }
    }

    fn wake(&mut self) {
        self.readers.retain(|reader| reader.upgrade().inspect(|wake| wake.notify_one()).is_some());
    }
}
