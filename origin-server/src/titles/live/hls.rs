//! A live title as HLS.
//!
//! A variant's name holds its publishing's id, so no cache or player mixes two publishings.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;
use tokio::sync::Notify;
use tokio::task::spawn_blocking;
use tokio::time::timeout;
use weir_media::codec::AudioCodec;
use weir_media::hls::{self, File, I_FRAMES, Kind, Master, SEGMENT_GOPS};
use weir_media::mp4::live_header;
use weir_wire::MediaTime;

use super::encode::on_demand;
use super::feed::Feed;
use super::names::Feeds;
use super::{Live, mp4};
use crate::titles::{Content, Refusal};

pub(super) const OFFLINE: Refusal = Refusal::NoSuchPart("this live title is offline; try again when it is back");
const NO_SUCH_FILE: Refusal = Refusal::NoSuchPart("there is no such HLS file now; start from /hls/ID/master.m3u8");
/// How far a segment can exceed its rendition's rate: the encoder's buffer, and the boxes.
const PEAK_RATE: f64 = 1.2;
/// Players give up on an empty playlist, so it waits this long for its first segment.
const FIRST_SEGMENT: Duration = Duration::from_secs(5);
/// Players start this many segments from the edge, so no playlist may have fewer.
const MIN_LISTED: u32 = 3;

pub(super) async fn file(live: &Live, feeds: &Feeds, name: &str) -> Result<Content, Refusal> {
    if name == "master.m3u8" {
        return Ok(Content::playlist(master(&*feeds.on_air().ok_or(OFFLINE)?)));
    }
    let (name, file) = File::parse(name).ok_or(NO_SUCH_FILE)?;
    let of_i_frames = name.strip_suffix(I_FRAMES);
    let mut variants =
        feeds.newest.iter().chain(&feeds.before).flat_map(|feed| (0..=feed.window().top).map(move |n| (feed, n)));
    let is_named = |feed, rendition| variant(feed, rendition) == of_i_frames.unwrap_or(name);
    let (feed, rendition) = variants.find(|&(feed, rendition)| is_named(feed, rendition)).ok_or(NO_SUCH_FILE)?;
    let i_frames = of_i_frames.map(|_| feed.title.renditions.first().filter(|_| rendition == 0).ok_or(NO_SUCH_FILE));
    let i_frames = i_frames.transpose()?;
    if !live.fill(feed).await {
        return Err(OFFLINE);
    }
    let bytes = match file {
        File::Playlist => {
            let length = if i_frames.is_some() { 1 } else { SEGMENT_GOPS };
            let playlist = timeout(FIRST_SEGMENT, media(feed, name, length)).await.ok().flatten();
            return playlist.map(Content::playlist).ok_or(NO_SUCH_FILE);
        }
        File::Init => {
            if feed.keyframe(rendition).is_none() {
                let Range { start, end } = segments(feed);
                let gop = end.saturating_sub(MIN_LISTED).max(start) * SEGMENT_GOPS;
                on_demand::encode(feed, rendition, gop..gop + 1).await;
            }
            match i_frames {
                Some(size) => {
                    feed.keyframe(0).and_then(|key| live_header(Some((mp4::video_track(feed), size, &key.data)), None))
                }
                None => mp4::header(feed, rendition),
            }
        }
        File::Segment(gop) if i_frames.is_some() => {
            let fragments = mp4::whole_gops(feed).contains(&gop).then(|| mp4::fragments(feed, 0, gop..gop + 1));
            fragments.flatten().and_then(|fragments| hls::i_frame_segment(&mp4::video_track(feed), gop, fragments))
        }
        File::Segment(number) if number < segments(feed).end => {
            let (feed, gop) = (feed.clone(), number * SEGMENT_GOPS);
            on_demand::encode(&feed, rendition, gop..gop + SEGMENT_GOPS).await;
            spawn_blocking(move || mp4::fragments(&feed, rendition, gop..gop + SEGMENT_GOPS)).await.ok().flatten()
        }
        File::Segment(_) => None,
    };
    let content = Content::mp4(!feed.title.renditions.is_empty(), bytes.ok_or(NO_SUCH_FILE)?);
    Ok(Content { cache_control: Some("max-age=3600"), ..content })
}

fn variant(feed: &Feed, rendition: u8) -> String {
    let size =
        feed.title.renditions.get(usize::from(rendition)).map(|rendition| format!("{}p", rendition.short_side()));
    format!("{}-{:08x}", size.as_deref().unwrap_or("aac"), feed.id)
}

/// Only the lowest rung has an I-frame stream, since the others may be encoded only on demand.
fn master(feed: &Feed) -> String {
    let aac = feed.title.audio.as_ref().map(|audio| (AudioCodec::Aac.name(), AudioCodec::Aac.bitrate(audio.channels)));
    let stream = |number: u8, suffix: &str, audio: Option<_>| {
        let rendition = feed.title.renditions.get(usize::from(number));
        let tracks = rendition.map(|rendition| (&*rendition.codec, rendition.bitrate)).into_iter().chain(audio);
        hls::Variant {
            name: variant(feed, number) + suffix,
            tracks: tracks.map(|(codec, bitrate)| (codec, bitrate, bitrate * PEAK_RATE)).collect(),
            video: rendition.map(|rendition| (rendition.width, rendition.height, feed.rate.fps())),
        }
    };
    let variants = (0..=feed.window().top).map(|number| stream(number, "", aac)).collect();
    let i_frames = feed.title.renditions.first().map(|_| stream(0, I_FRAMES, None)).into_iter().collect();
    Master { variants, i_frames, ..Master::default() }.to_string()
}

/// The segments that the playlists list now.
fn segments(feed: &Feed) -> Range<u32> {
    let has_ended = feed.window().ended;
    let gops = mp4::whole_gops(feed);
    // The oldest GOP is about to go once the window slides.
    let start = if gops.start == 0 { 0 } else { gops.start / SEGMENT_GOPS + 1 };
    let end = if has_ended { gops.end.div_ceil(SEGMENT_GOPS) } else { gops.end / SEGMENT_GOPS };
    listed(start..end, (feed.depth / feed.title.gop) as u32 / SEGMENT_GOPS)
}

/// A segment must outlast its listing by its own length and the playlist's (RFC 8216, 6.2.2). So of a window of `depth`
/// segments, one less than half are listed. `held` is shorter than that at first, and where memory runs short.
fn listed(held: Range<u32>, depth: u32) -> Range<u32> {
    let kept = if held.start == 0 { depth } else { depth.min(held.len() as u32 + 1) };
    let count = (kept / 2).saturating_sub(1).max(MIN_LISTED);
    held.start.max(held.end.saturating_sub(count))..held.end
}

/// Each of its segments is `length` GOPs.
async fn media(feed: &Feed, name: &str, length: u32) -> Option<String> {
    if segments(feed).is_empty() {
        let wake = Arc::new(Notify::new());
        feed.watch(&wake);
        while segments(feed).is_empty() && !feed.window().ended {
            wake.notified().await;
        }
    }
    let has_ended = feed.window().ended;
    let numbers = Some(segments(feed)).filter(|all| !all.is_empty())?;
    let gops = numbers.start * SEGMENT_GOPS..mp4::whole_gops(feed).end.min(numbers.end * SEGMENT_GOPS);
    let date = feed.began + Duration::try_from_secs_f64(feed.title.gop_start(gops.start).as_secs()).ok()?;
    let kind = Kind::Live { first: gops.start / length, date: in_milliseconds(date.into())?, has_ended };
    let (target, end) =
        (feed.title.gop * length.into(), if has_ended { MediaTime::ZERO + feed.length() } else { MediaTime::MAX });
    let durations = gops.step_by(length as usize).map(|gop| target.min(end - feed.title.gop_start(gop)));
    Some(hls::media_playlist(name, kind, target, durations))
}

fn in_milliseconds(date: OffsetDateTime) -> Option<String> {
    date.replace_millisecond(date.millisecond()).ok()?.format(&Rfc3339).ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        /// `kept` is the segments that the feed holds, which its memory may keep under `depth`.
        #[test]
        fn a_segment_outlasts_its_listing_by_a_playlist(kept in 8..200u32, spare in 0..50u32) {
            let playlist = |end: u32| listed((end + 1).saturating_sub(kept)..end, kept + spare);
            // A shortage of memory is not known until the window slides.
            for end in if spare == 0 { 1 } else { kept }..3 * kept {
                let (before, after) = (playlist(end), playlist(end + 1));
                prop_assert!(after.start >= before.start && before.len() as u32 >= end.min(MIN_LISTED));
                let lost_at = before.start + kept;
                prop_assert!(after.start == before.start || lost_at > after.end + before.len() as u32);
            }
            prop_assert_eq!(listed(41..100, 60), 71..100);
        }
    }
}
