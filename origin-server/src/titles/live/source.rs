//! A feed as one viewer's Sender reads it.

use std::sync::Arc;

use tokio::sync::Notify;
use weir_engine::media::{MediaSource, Segment, Track, Window};
use weir_wire::{Alternate, Bitrate, Colours, ErrorKind, MediaTime, Rendition, Title, is_alternate};

use super::encode::on_demand;
use super::feed::{Feed, View};
use crate::titles::{Denial, Health, Opened};

/// A viewer who climbs to the publisher's own video passes each rung on the way. So a rung is encoded only for one
/// who has wanted it for this many GOPs in a row.
const INSISTENCE: u32 = 3;

struct Source {
    view: View,
    title: Title,
    alternates: Vec<Alternate>,
    /// The rung that was last wanted, the first GOP in a row that it was wanted for, and the last.
    wanted: Option<(u8, u32, u32)>,
    /// The latest GOP that has been read in a rung that is encoded on demand.
    read: Option<(u8, u32)>,
}

/// A player that `takes_alternates` gets the publisher's own video as a further rendition.
pub(super) fn open(feed: Arc<Feed>, takes_alternates: bool, wake: &Arc<Notify>) -> Opened {
    feed.watch(wake);
    let mut title = Title { duration: feed.window().edge - MediaTime::ZERO, ..feed.title.clone() };
    let mut alternates = Vec::new();
    if let (Some(source), Some(original), Some(top), true) =
        (&feed.source, feed.original(), feed.title.renditions.last(), takes_alternates)
    {
        let (rendition, colours) =
            (title.renditions.len() as u8, Colours { bt601: original.bt601, full_range: original.full_range });
        alternates.push(Alternate { rendition, codec: original.codec.clone(), colours });
        // A player sets up its decoder for the grid by the last rendition's codec.
        let (bitrate, codec) = (Bitrate::bps(original.bitrate.into()), top.codec.clone());
        title.renditions.push(Rendition { width: source.width, height: source.height, bitrate, codec });
    }
    let view = View::of(feed);
    Opened {
        health: Box::new(view.clone()),
        source: Box::new(Source { view, title, alternates, wanted: None, read: None }),
    }
}

impl MediaSource for Source {
    fn title(&self) -> &Title {
        &self.title
    }

    fn segment_size(&self, track: Track, index: u32) -> Option<usize> {
        self.view.segment(track, index, |it| it.size)
    }

    fn segment(&mut self, track: Track, index: u32) -> Option<Segment> {
        // A rung that is being read is still needed.
        if let Track::Video(rung) = track
            && self.view.feed.is_on_demand(rung)
            && self.read.is_none_or(|(same, last)| same != rung || index > last || index + 1 < last)
            && self.is_ready(track, index)
        {
            self.read = Some((rung, index));
            on_demand::want(&self.view.feed, rung, index);
        }
        self.view.segment(track, index, |it| it.frames.clone())
    }

    fn is_ready(&self, track: Track, index: u32) -> bool {
        self.view.segment(track, index, |it| it.is_ready)
    }

    fn want(&mut self, track: Track, index: u32) {
        let Track::Video(rung) = track else { return };
        if is_alternate(rung) {
            return self.view.feed.ask_for_keyframe();
        }
        let goes_on = self.wanted.filter(|&(same, _, last)| same == rung && (last..=last + 1).contains(&index));
        let first = goes_on.map_or(index, |(_, first, _)| first);
        self.wanted = Some((rung, first, index));
        if index - first + 1 >= INSISTENCE {
            on_demand::want(&self.view.feed, rung, index);
        }
    }

    fn alternates(&self) -> &[Alternate] {
        &self.alternates
    }

    fn last_keyframe(&self, _: u8, index: u32) -> Option<MediaTime> {
        self.view.feed.last_keyframe(index)
    }

    fn source_bitrate(&self) -> Option<Bitrate> {
        self.alternates.first().and_then(|_| self.view.summary().original_bitrate)
    }

    fn window(&self) -> Option<Window> {
        Some(self.view.summary().window)
    }
}

impl Health for View {
    fn failure(&self) -> Option<Denial> {
        self.summary().is_gone.then(|| (ErrorKind::Offline, "This live feed has ended.".into()))
    }

    fn is_waiting(&self) -> bool {
        false
    }
}
