//! A feed as one viewer's Sender reads it.

use std::sync::Arc;

use tokio::sync::Notify;
use weir_engine::media::{MediaSource, Segment, Track, Window};
use weir_media::codec::AudioCodec;
use weir_wire::{ErrorKind, MediaTime, Title};

use super::feed;
use super::feed::{Feed, FeedTrack};
use crate::titles::{Denial, Health, Opened};

struct Source {
    feed: Arc<Feed>,
    title: Title,
}

pub(super) fn open(feed: Arc<Feed>, wake: &Arc<Notify>) -> Opened {
    feed.watch(wake);
    let title = Title { duration: feed.window().edge - MediaTime::ZERO, ..feed.title.clone() };
    Opened { health: Box::new(feed.clone()), source: Box::new(Source { feed, title }) }
}

impl MediaSource for Source {
    fn title(&self) -> &Title {
        &self.title
    }

    fn segment_size(&self, track: Track, index: u32) -> Option<usize> {
        self.feed.segment(feed_track(track), index).as_ref().map(feed::size)
    }

    fn segment(&mut self, track: Track, index: u32) -> Option<Segment> {
        self.feed.segment(feed_track(track), index)
    }

    fn window(&self) -> Option<Window> {
        Some(self.feed.window())
    }
}

impl Health for Arc<Feed> {
    fn failure(&self) -> Option<Denial> {
        self.is_gone().then(|| (ErrorKind::Offline, "This live feed has ended.".into()))
    }

    fn is_waiting(&self) -> bool {
        false
    }
}

fn feed_track(track: Track) -> FeedTrack {
    match track {
        Track::Video(rendition) => FeedTrack::Video(rendition),
        Track::Audio => FeedTrack::Audio(AudioCodec::Opus),
    }
}
