//! A feed as one thread's viewers read it. They all ask the same questions after each frame, so the first one's answers
//! are kept for the rest. Without that, every core would contend for the feed's lock several times for each packet.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use tracing_mutex::parkinglot::{Mutex, MutexGuard};
use weir_engine::media::{Segment, Track, Window};
use weir_media::codec::AudioCodec;
use weir_wire::{Bitrate, is_alternate};

use super::{Feed, FeedTrack, size};

/// The most segments that are remembered. Viewers at the edge ask about a few.
const MAX_SEGMENTS: usize = 32;

#[derive(Clone)]
pub(in crate::titles::live) struct View {
    pub feed: Arc<Feed>,
    answers: SharedAnswers,
}

pub(super) type SharedAnswers = Arc<Mutex<Answers>>;

#[derive(Default)]
pub(super) struct Answers {
    /// The feed's version that they hold for.
    version: u64,
    summary: Option<Summary>,
    segments: Vec<(Track, u32, Reading)>,
}

#[derive(Clone, Copy)]
pub(in crate::titles::live) struct Summary {
    pub window: Window,
    pub original_bitrate: Option<Bitrate>,
    pub is_gone: bool,
}

/// What there is of one segment.
pub(in crate::titles::live) struct Reading {
    pub frames: Option<Segment>,
    pub size: Option<usize>,
    pub is_ready: bool,
}

impl View {
    /// For a viewer on this thread.
    pub fn of(feed: Arc<Feed>) -> Self {
        let answers = feed.change().audience.answers();
        Self { feed, answers }
    }

    pub fn summary(&self) -> Summary {
        let feed = &self.feed;
        *self.current().summary.get_or_insert_with(|| Summary {
            window: feed.window(),
            original_bitrate: feed.original_bitrate(),
            is_gone: feed.is_gone(),
        })
    }

    pub fn segment<T>(&self, track: Track, index: u32, read: impl FnOnce(&Reading) -> T) -> T {
        let segments = &mut self.current().segments;
        if let Some((.., known)) = segments.iter().find(|known| (known.0, known.1) == (track, index)) {
            return read(known);
        }
        let (frames, is_ready) = match track {
            Track::Video(encoding) if is_alternate(encoding) => {
                (self.feed.original_step(index, |step| step.frames.clone()), self.feed.is_original_ready(index))
            }
            Track::Video(rung) => (self.feed.segment(FeedTrack::Video(rung), index), self.feed.is_ready(rung, index)),
            Track::Audio => (self.feed.segment(FeedTrack::Audio(AudioCodec::Opus), index), true),
        };
        let reading = Reading { size: frames.as_ref().map(size), frames, is_ready };
        let answer = read(&reading);
        segments.truncate(MAX_SEGMENTS - 1);
        segments.push((track, index, reading));
        answer
    }

    fn current(&self) -> MutexGuard<'_, Answers> {
        let (mut answers, version) = (self.answers.lock(), self.feed.version.load(Ordering::Acquire));
        if std::mem::replace(&mut answers.version, version) != version {
            answers.summary = None;
            answers.segments.clear();
        }
        answers
    }
}
