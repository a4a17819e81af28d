//! A feed as one viewer's Sender reads it.

use std::sync::Arc;

use tokio::sync::Notify;
use weir_engine::media::{MediaSource, Segment, Track, Window};
use weir_wire::{ErrorKind, MediaTime, Title};

use super::feed::{self, Codec, Feed, Lane};
use crate::catalog::{Denial, Health, Opened};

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
        self.feed.segment(lane(track), index).as_ref().map(feed::size)
    }

    fn segment(&mut self, track: Track, index: u32) -> Option<Segment> {
        self.feed.segment(lane(track), index)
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

fn lane(track: Track) -> Lane {
    match track {
        Track::Video(rendition) => Lane::Picture(rendition),
        Track::Audio => Lane::Sound(Codec::Opus),
    }
}
