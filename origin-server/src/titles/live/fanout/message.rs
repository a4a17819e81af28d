//! What origins say to each other over NATS.

use std::ops::Range;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::{Buf, BufMut, Bytes};
use serde::{Deserialize, Serialize};
use weir_engine::media::{Frame, Window};
use weir_ingest::is_valid_name;
use weir_media::codec::AudioCodec;
use weir_media::{ExactRate, Rung, live_title};
use weir_wire::{Bitrate, FrameKind, MAX_RENDITIONS, MediaTime, Span};

use super::BACKLOG;
use super::record::Record;
use crate::titles::live::feed::{Feed, FeedTrack, Header, OriginalFrame, SourceInfo};

/// Each feed's [`Announcement`]. A new format takes a new version here.
pub(super) const FEEDS: &str = "weir.v1.feeds";
/// Opus packets are numbered in 32 bits.
const MAX_FEED_LENGTH: Span = Span::secs(2.0 * 365.0 * 86_400.0);
/// The payload of a `want` from an origin that takes the publisher's own video too.
pub(super) const WITH_ORIGINAL: &[u8] = b"original";
/// A larger frame of the publisher's is left out, since a batch with it could exceed NATS's default of 1 MiB.
const MAX_ORIGINAL_BYTES: usize = 700 << 10;
const MAX_ORIGINAL_LEAD: Span = Span::millis(60_000);
const MAX_CODEC_BYTES: usize = 32;
const KINDS: [FrameKind; 3] = [FrameKind::Key, FrameKind::Reference, FrameKind::Disposable];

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
    /// The highest rung whose frames are sent.
    top: u8,
    pub ended: bool,
    #[serde(default)]
    source: Option<SourceInfo>,
    /// When time zero was, in seconds and microseconds since 1970.
    #[serde(default)]
    began: Option<(u32, u32)>,
    /// The step at which a new mirror should begin with the publisher's own video.
    #[serde(default)]
    pub original_from: u32,
}

impl Announcement {
    pub fn encode(name: &str, feed: &Feed) -> Bytes {
        let Window { start, edge, encoding, ended, .. } = feed.window();
        let first = feed.title.gop_at((edge - BACKLOG).max(start));
        let announcement = Self {
            name: name.into(),
            id: feed.id,
            rate: feed.rate,
            rungs: feed.title.renditions.iter().map(|r| (r.width, r.height, r.bitrate.as_bps() as u32)).collect(),
            channels: feed.title.audio.as_ref().map(|audio| audio.channels),
            times: [start.as_micros(), edge.as_micros(), encoding.as_micros()].map(|micros| micros as u64),
            top: feed.claim_standby().saturating_sub(1) as u8,
            ended,
            source: feed.source.clone(),
            began: feed
                .began
                .duration_since(UNIX_EPOCH)
                .ok()
                .map(|since| (since.as_secs() as u32, since.subsec_micros())),
            original_from: feed.original_entry_step(first).unwrap_or(first),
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
                && it.original_from <= MAX_FEED_LENGTH.as_secs() as u32
                && it.source.as_ref().is_none_or(|source| {
                    (1..MAX_RENDITIONS).contains(&it.rungs.len())
                        && source.original.iter().all(|original| original.codec.len() <= MAX_CODEC_BYTES)
                })
                && it.times.iter().all(|&micros| micros <= MAX_FEED_LENGTH.as_micros() as u64)
        })
    }

    /// An empty feed of the same title and timeline.
    pub fn feed(&self, depth: Span) -> std::sync::Arc<Feed> {
        let rung = |&(width, height, bps): &(_, _, u32)| Rung { width, height, bitrate: Bitrate::bps(bps.into()) };
        let rungs: Vec<_> = self.rungs.iter().map(rung).collect();
        let title = live_title(self.rate, &rungs, self.channels);
        let began = match self.began {
            Some((seconds, micros)) => {
                UNIX_EPOCH + Duration::from_secs(seconds.into()) + Duration::from_micros(micros.into())
            }
            None => SystemTime::now() - Duration::from_micros(self.times[1]),
        };
        Feed::new(Header { began, ..Header::new(self.id, &self.name, title, self.rate, self.source.clone()) }, depth)
    }

    pub fn window(&self) -> Window {
        let [start, edge, encoding] = self.times.map(|micros| Span::micros(micros as i64));
        Window { start: MediaTime::ZERO + start, edge: MediaTime::ZERO + edge, encoding, top: self.top, ended: false }
    }
}

/// The tracks that are sent, by their number in a message. The lowest rung's stands for all standby rungs.
const TRACKS: [FeedTrack; ORIGINAL] =
    [FeedTrack::Audio(AudioCodec::Opus), FeedTrack::Audio(AudioCodec::Aac), FeedTrack::Video(0)];
/// The number of the publisher's own video.
pub(super) const ORIGINAL: usize = 3;

/// The numbers of the records that `feed` holds of a track.
pub(super) fn held(feed: &Feed, track: usize) -> Range<u64> {
    TRACKS.get(track).map_or_else(|| feed.original_held(), |&track| feed.held(track))
}

impl Record {
    /// Also gives the number of the next.
    pub fn read(feed: &Feed, track: usize, number: u64) -> Option<(Self, u64)> {
        let (parts, next) = match TRACKS.get(track) {
            Some(FeedTrack::Video(_)) => {
                let frames = (0..feed.standby_rungs()).map_while(|rung| feed.frame(FeedTrack::Video(rung), number));
                (frames.collect(), number + 1)
            }
            Some(&audio) => (Vec::from_iter(feed.frame(audio, number)), number + 1),
            None => feed.original_frame(number).map(|(frame, next)| (original_parts(frame), next)).ok()?,
        };
        let delay_micros = feed.window().encoding.as_micros() as u32;
        (!parts.is_empty()).then_some((Self { track, number, delay_micros, parts }, next))
    }

    /// Adds it to `feed`, unless that has it already. False if something before it is missing.
    pub fn add_to(self, feed: &Feed) -> bool {
        let (delay, next) = (Span::micros(self.delay_micros.into()), held(feed, self.track).end);
        match (TRACKS.get(self.track), self.parts.first()) {
            _ if self.number != next => {}
            (Some(FeedTrack::Video(_)), Some(_)) => {
                feed.follow_standby(self.parts.len() as u8);
                feed.add_video(next, (0..feed.standby_rungs()).zip(self.parts), delay);
            }
            (Some(&FeedTrack::Audio(codec)), Some(packet)) => feed.add_audio(codec, next, packet.clone(), delay),
            (None, _) => feed.add_original(original_of(&self.parts, feed), Some(delay)),
            (_, None) => {}
        }
        self.number <= next
    }
}

/// The frame's two times in microseconds, its kind and whether it is usable; and then its bytes.
fn original_parts(OriginalFrame { frame, decoded, is_usable }: OriginalFrame) -> Vec<Bytes> {
    let (mut head, fits) = (Vec::new(), frame.data.len() <= MAX_ORIGINAL_BYTES);
    head.put_i64(frame.time.as_micros());
    head.put_i64(decoded.as_micros());
    head.extend([frame.kind as u8, u8::from(is_usable && fits)]);
    vec![head.into(), if fits { frame.data } else { frame.data.slice(..1) }]
}

fn original_of(parts: &[Bytes], feed: &Feed) -> Option<OriginalFrame> {
    let ([head, data], Some(_)) = (parts, feed.original()) else { return None };
    let mut head = &head[..];
    // A time far ahead would empty the window.
    let latest = feed.window().edge + MAX_ORIGINAL_LEAD;
    let mut time =
        || Some(MediaTime::micros(head.try_get_i64().ok()?).clamp(MediaTime::ZERO - MAX_ORIGINAL_LEAD, latest));
    let (time, decoded) = (time()?, time()?);
    let &[kind, is_usable, ..] = head else { return None };
    let frame = Frame { time, kind: *KINDS.get(usize::from(kind))?, data: data.clone() };
    Some(OriginalFrame { frame, decoded, is_usable: is_usable == 1 })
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
            let sent = Announcement { name: "a".into(), id: 1, rate, rungs, channels, times, top, ended: false, source: None, began: None, original_from: 0 };
            if let Some(taken) = Announcement::decode(&serde_json::to_vec(&sent).unwrap()) {
                let feed = taken.feed(Span::secs(8.0));
                feed.restart(taken.window());
                prop_assert!(feed.title.gop > Span::ZERO && feed.window() == taken.window());
            }
        }
    }
}
