//! What origins say to each other over NATS.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use weir_engine::media::Window;
use weir_ingest::is_valid_name;
use weir_media::codec::AudioCodec;
use weir_media::{ExactRate, Rung, live_title};
use weir_wire::{Bitrate, MAX_RENDITIONS, MediaTime, Span};

use super::record::{Record, TRACK_COUNT};
use crate::titles::live::feed::{Feed, FeedTrack};

/// Each feed's [`Announcement`]. A new format takes a new version here.
pub(super) const FEEDS: &str = "weir.v1.feeds";
/// Opus packets are numbered in 32 bits.
const MAX_FEED_LENGTH: Span = Span::secs(2.0 * 365.0 * 86_400.0);

/// `want` asks for a while for `frames`, and `fetch` for those that were missed.
pub(super) fn subject(feed: &Feed, topic: &str) -> String {
    format!("weir.v1.feed.{:08x}.{topic}", feed.id)
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Announcement {
    pub name: String,
    pub id: u32,
    rate: ExactRate,
    /// Width, height and bits a second.
    rungs: Vec<(u16, u16, u32)>,
    channels: Option<u8>,
    /// The window's start and edge, and the encoding delay, in microseconds.
    times: [u64; 3],
    top: u8,
    pub ended: bool,
}

impl Announcement {
    pub fn encode(name: &str, feed: &Feed) -> Bytes {
        let Window { start, edge, encoding, top, ended } = feed.window();
        let announcement = Self {
            name: name.into(),
            id: feed.id,
            rate: feed.rate,
            rungs: feed.title.renditions.iter().map(|r| (r.width, r.height, r.bitrate.as_bps() as u32)).collect(),
            channels: feed.title.audio.as_ref().map(|audio| audio.channels),
            times: [start.as_micros(), edge.as_micros(), encoding.as_micros()].map(|micros| micros as u64),
            top,
            ended,
        };
        serde_json::to_vec(&announcement).unwrap_or_default().into()
    }

    /// `None` unless it describes a feed that an origin could have made.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        serde_json::from_slice(bytes).ok().filter(|it: &Self| {
            is_valid_name(&it.name)
                && (0.05..=61.0).contains(&it.rate.fps())
                && it.rungs.len() <= MAX_RENDITIONS
                && usize::from(it.top) < it.rungs.len().max(1)
                && it.channels.map_or(!it.rungs.is_empty(), |channels| (1..=2).contains(&channels))
                && it.times.iter().all(|&micros| micros <= MAX_FEED_LENGTH.as_micros() as u64)
        })
    }

    /// An empty feed of the same title and timeline.
    pub fn feed(&self, depth: Span) -> std::sync::Arc<Feed> {
        let rung = |&(width, height, bps): &(_, _, u32)| Rung { width, height, bitrate: Bitrate::bps(bps.into()) };
        let rungs: Vec<_> = self.rungs.iter().map(rung).collect();
        Feed::new(self.id, live_title(self.rate, &rungs, self.channels), self.rate, depth)
    }

    pub fn window(&self) -> Window {
        let [start, edge, encoding] = self.times.map(|micros| Span::micros(micros as i64));
        Window { start: MediaTime::ZERO + start, edge: MediaTime::ZERO + edge, encoding, top: self.top, ended: false }
    }
}

/// The tracks that are sent, by their number in a message. The lowest rendition's stands for all renditions.
pub(super) const TRACKS: [FeedTrack; TRACK_COUNT] =
    [FeedTrack::Audio(AudioCodec::Opus), FeedTrack::Audio(AudioCodec::Aac), FeedTrack::Video(0)];

impl Record {
    pub fn read(feed: &Feed, track: usize, number: u64) -> Option<Self> {
        let window = feed.window();
        let parts: Option<_> = match *TRACKS.get(track)? {
            FeedTrack::Video(_) => {
                (0..=window.top).map(|rendition| feed.frame(FeedTrack::Video(rendition), number)).collect()
            }
            audio => feed.frame(audio, number).map(|packet| vec![packet]),
        };
        Some(Self { track, number, delay_micros: window.encoding.as_micros() as u32, parts: parts? })
    }

    /// Adds it to `feed`, unless that has it already. False if something before it is missing.
    pub fn add_to(self, feed: &Feed) -> bool {
        let (track, delay) = (TRACKS[self.track], Span::micros(self.delay_micros.into()));
        let next = feed.held(track).end;
        match (track, self.parts.first()) {
            _ if self.number != next => {}
            (FeedTrack::Video(_), Some(_)) => feed.add_video(next, self.parts, delay),
            (FeedTrack::Audio(codec), Some(packet)) => feed.add_audio(codec, next, packet.clone(), delay),
            (_, None) => {}
        }
        self.number <= next
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn an_announcement_that_is_taken_gives_a_usable_feed(
            frames in prop_oneof![0..70u32, any::<u32>()], seconds in prop_oneof![0..3u32, any::<u32>()],
            rungs in vec(any::<(u16, u16, u32)>(), 0..3), channels in prop::option::of(0..4u8), top in 0..2u8,
            times in prop::array::uniform3(prop_oneof![9 => 0..1u64 << 45, 1 => any::<u64>()]),
        ) {
            let rate = ExactRate { frames, seconds };
            let sent = Announcement { name: "a".into(), id: 1, rate, rungs, channels, times, top, ended: false };
            if let Some(taken) = Announcement::decode(&serde_json::to_vec(&sent).unwrap()) {
                let feed = taken.feed(Span::secs(8.0));
                feed.restart(taken.window());
                prop_assert!(feed.title.gop > Span::ZERO && feed.window() == taken.window());
            }
        }
    }
}
