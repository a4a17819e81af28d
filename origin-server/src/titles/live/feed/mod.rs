//! One publishing's encoded frames, as far back as its window. All viewers share it.

mod audience;
mod demand;
mod header;
mod original;
mod passed;
mod rungs;
mod segments;
#[cfg(test)]
mod tests;
mod view;

use std::ops::{Deref, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::sync::Notify;
use tracing_mutex::parkinglot::{RwLock, RwLockWriteGuard};
use weir_engine::media::{AUDIO_BLOCK_PACKETS, Frame, Segment, Window};
use weir_media::codec::{AAC_RATE, AudioCodec};
use weir_wire::{AUDIO_PACKET, FrameKind, MediaTime, Span};

use self::audience::Audience;
pub(super) use self::header::{Header, SourceInfo};
pub(super) use self::original::OriginalFrame;
use self::original::OriginalTrack;
pub(super) use self::rungs::Job;
use self::rungs::Rungs;
use self::segments::Segments;
pub(super) use self::segments::size;
pub(super) use self::view::View;

/// The window shrinks to stay within this.
const MAX_BYTES: usize = 256 << 20;
/// Audio is kept from this long before the window's start, for a decoder to converge on.
const AUDIO_LEAD: Span = Span::millis(100);
/// How long the frames outlast the publishing, for viewers who are behind.
const LINGER: Duration = Duration::from_secs(60);
/// The weight of each frame in the mean of the encoding delay.
const DELAY_GAIN: f64 = 0.125;
/// A publisher that sends keyframes only when asked is asked once the last is the first of these old, if a viewer waits
/// for one; and in any case after the second, so that a transcoder need not start far back.
const KEYFRAME_AGES: (Span, Span) = (Span::millis(1000), Span::millis(8000));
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
    original: OriginalTrack,
    rungs: Rungs,
    /// But for `top`, which `rungs` has.
    window: Window,
    audience: Audience,
    /// The log has said that even the lowest rung is too much.
    has_warned: bool,
}

pub(super) struct Feed {
    header: Header,
    created: Instant,
    /// The last one that was made, and when.
    pub poster: tokio::sync::Mutex<Option<(Instant, Option<Vec<u8>>)>>,
    pub depth: Span,
    state: RwLock<State>,
    /// Counts the changes to it.
    version: AtomicU64,
}

impl Deref for Feed {
    type Target = Header;

    fn deref(&self) -> &Header {
        &self.header
    }
}

impl Feed {
    /// `depth` is how far back the window reaches.
    pub fn new(header: Header, depth: Span) -> Arc<Self> {
        let Header { title, rate, .. } = &header;
        let (start, edge) = (MediaTime::ZERO, MediaTime::ZERO);
        let window = Window { start, edge, encoding: Span::ZERO, top: 0, ended: false };
        let sizes =
            [AUDIO_BLOCK_PACKETS; VIDEO_SLOTS].into_iter().chain(title.renditions.iter().map(|_| rate.gop_frames()));
        let state = RwLock::new(State {
            tracks: sizes.map(Segments::new).collect(),
            original: OriginalTrack::default(),
            rungs: Rungs::new(title.renditions.len() as u8, header.standby_rungs()),
            window,
            audience: Audience::default(),
            has_warned: false,
        });
        let version = AtomicU64::new(0);
        Arc::new(Self { header, created: Instant::now(), poster: Default::default(), depth, state, version })
    }

    fn change(&self) -> RwLockWriteGuard<'_, State> {
        let state = self.state.write();
        self.version.fetch_add(1, Ordering::Release);
        state
    }

    /// Adds one frame in each of these rungs. It took `delay` to get here.
    pub fn add_video(&self, number: u64, rungs: impl IntoIterator<Item = (u8, Bytes)>, delay: Span) {
        let is_key = number.is_multiple_of(self.rate.gop_frames().into());
        let (time, kind) = (self.rate.time_of(number), if is_key { FrameKind::Key } else { FrameKind::Reference });
        let mut state = self.change();
        for (rung, data) in rungs {
            state.push(FeedTrack::Video(rung), number, Frame { time, kind, data });
        }
        // The publisher's own frames are the first to be there.
        self.advance(&mut state, time, self.original().is_none().then_some(delay));
        if is_key {
            self.keep_up(&mut state);
        }
        state.wake();
    }

    /// Once a GOP: gives a shed rung another try, and keeps a publisher's keyframes coming.
    fn keep_up(&self, state: &mut State) {
        if state.rungs.restore(self.age()) {
            let height = self.title.renditions[usize::from(state.rungs.top)].short_side();
            tracing::info!("{}: {height} lines are offered again", self.name);
        }
        self.ask_for_keyframe_after(state, KEYFRAME_AGES.1);
    }

    /// A viewer waits for one, to change to the publisher's own video.
    pub fn ask_for_keyframe(&self) {
        self.ask_for_keyframe_after(&self.state.read(), KEYFRAME_AGES.0);
    }

    fn ask_for_keyframe_after(&self, state: &State, age: Span) {
        let newest = state.original.step_or_open(u32::MAX).and_then(|step| step.last_key);
        if newest.is_some_and(|(_, time)| state.window.edge - time >= age) {
            self.keyframe_wanted.notify_one();
        }
    }

    /// In seconds.
    fn age(&self) -> f64 {
        self.created.elapsed().as_secs_f64()
    }

    pub fn add_audio(&self, codec: AudioCodec, number: u64, data: Bytes, delay: Span) {
        let Some(audio) = &self.title.audio else { return };
        let time = match codec {
            AudioCodec::Opus => audio.packet_start(number as u32),
            AudioCodec::Aac => AAC_RATE.time_of(number),
        };
        let mut state = self.change();
        state.push(FeedTrack::Audio(codec), number, Frame { time, kind: FrameKind::Key, data });
        if codec == AudioCodec::Opus {
            if self.title.renditions.is_empty() {
                self.advance(&mut state, time.max(MediaTime::ZERO), Some(delay));
            }
            state.wake();
        }
    }

    /// Forgets every frame, and expects those from the start of `window` on.
    pub fn restart(&self, window: Window) {
        let mut state = self.change();
        state.window = window;
        state.rungs.follow_standby(self.age(), window.top + 1);
        for (slot, segments) in state.tracks.iter_mut().enumerate() {
            segments.restart(self.first_needed(slot, window.start));
        }
    }

    /// Ends the publishing, and frees its frames a while later.
    pub fn end(self: &Arc<Self>) {
        let mut state = self.change();
        state.window.ended = true;
        self.end_original(&mut state);
        state.wake();
        let feed = Arc::downgrade(self);
        tokio::spawn(async move {
            tokio::time::sleep(LINGER).await;
            if let Some(feed) = feed.upgrade() {
                let mut state = feed.change();
                state.tracks.clear();
                state.original = OriginalTrack::default();
                state.wake();
            }
        });
    }

    /// Whether it ended so long ago that its frames are freed.
    pub fn is_gone(&self) -> bool {
        self.state.read().tracks.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.state.read().tracks.iter().all(|segments| segments.held().is_empty())
    }

    /// Calls `wake` after each change, for as long as anyone else holds it.
    pub fn watch(&self, wake: &Arc<Notify>) {
        self.change().audience.add(wake);
    }

    pub fn is_watched(&self) -> bool {
        !self.state.read().audience.is_empty()
    }

    pub fn window(&self) -> Window {
        let state = self.state.read();
        Window { top: state.rungs.top, ..state.window }
    }

    /// The seconds of the lowest rung that have been encoded, or of the audio if there is no video.
    pub fn encoded(&self) -> f64 {
        let track =
            if self.title.renditions.is_empty() { FeedTrack::Audio(AudioCodec::Opus) } else { FeedTrack::Video(0) };
        self.held(track).end as f64 / self.rate.fps()
    }

    /// A rung's newest keyframe, if it is being encoded.
    pub fn recent_keyframe(&self, rung: u8) -> Option<Bytes> {
        let edge = self.window().edge;
        self.keyframe(rung).filter(|key| rung == 0 || edge - key.time < self.title.gop * 2.0).map(|key| key.data)
    }

    /// A rung's newest keyframe, however old.
    pub fn keyframe(&self, rung: u8) -> Option<Frame> {
        self.state.read().track(FeedTrack::Video(rung))?.newest()?.first().cloned()
    }

    /// Where the newest video frame ends, or the newest audio packet if there is no video.
    pub fn length(&self) -> Span {
        let step = if self.title.renditions.is_empty() { AUDIO_PACKET } else { self.title.frame_rate.interval() };
        self.window().edge - MediaTime::ZERO + step
    }

    pub fn segment(&self, track: FeedTrack, index: u32) -> Option<Segment> {
        self.state.read().track(track)?.segment(index).cloned()
    }

    /// The numbers of the frames that a track holds.
    pub fn held(&self, track: FeedTrack) -> Range<u64> {
        self.state.read().track(track).map_or(0..0, Segments::held)
    }

    pub fn frame(&self, track: FeedTrack, number: u64) -> Option<Bytes> {
        self.state.read().track(track)?.frame(number).map(|frame| frame.data.clone())
    }

    /// Moves the edge to `time`, and lets the oldest GOPs go.
    fn advance(&self, state: &mut State, time: MediaTime, delay: Option<Span>) {
        let Window { encoding, edge, .. } = state.window;
        let smooth = |delay| if encoding == Span::ZERO { delay } else { encoding + (delay - encoding) * DELAY_GAIN };
        let time = edge.max(time);
        (state.window.encoding, state.window.edge) = (delay.map_or(encoding, smooth), time);
        loop {
            let next = state.window.start + self.title.gop;
            let bytes = state.tracks.iter().map(Segments::bytes).sum::<usize>() + state.original.bytes;
            if next + self.depth > time && (bytes <= MAX_BYTES || next + self.title.gop > time) {
                return;
            }
            state.window.start = next;
            state.original.forget_before(self.title.gop_at(next));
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
    fn track(&self, track: FeedTrack) -> Option<&Segments> {
        self.tracks.get(track.slot())
    }

    fn track_mut(&mut self, track: FeedTrack) -> Option<&mut Segments> {
        self.tracks.get_mut(track.slot())
    }

    fn push(&mut self, track: FeedTrack, number: u64, frame: Frame) {
        if let Some(segments) = self.track_mut(track) {
            segments.push(number, frame);
        }
    }

    fn wake(&mut self) {
        self.audience.wake();
    }
}
