//! A live title as HLS.
//!
//! A variant's name holds its publishing's id, so no cache or player mixes two publishings.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::task::spawn_blocking;
use tokio::time::timeout;
use weir_media::codec::AudioCodec;
use weir_media::hls::{self, File, Kind, SEGMENT_GOPS};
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

pub(super) async fn file(live: &Live, feeds: &Feeds, name: &str) -> Result<Content, Refusal> {
    if name == "master.m3u8" {
        return Ok(Content::playlist(master(&*feeds.on_air().ok_or(OFFLINE)?)));
    }
    let (name, file) = File::parse(name).ok_or(NO_SUCH_FILE)?;
    let mut variants =
        feeds.newest.iter().chain(&feeds.before).flat_map(|feed| (0..=feed.window().top).map(move |n| (feed, n)));
    let (feed, rendition) = variants.find(|(feed, rendition)| variant(feed, *rendition) == name).ok_or(NO_SUCH_FILE)?;
    if !live.fill(feed).await {
        return Err(OFFLINE);
    }
    let bytes = match file {
        File::Playlist => {
            let playlist = timeout(FIRST_SEGMENT, media(feed, name)).await.ok().flatten();
            return playlist.map(Content::playlist).ok_or(NO_SUCH_FILE);
        }
        File::Init => {
            if feed.keyframe(rendition).is_none() {
                // Players start three segments from the edge.
                let Range { start, end } = segments(feed);
                let gop = end.saturating_sub(3).max(start) * SEGMENT_GOPS;
                on_demand::encode(feed, rendition, gop..gop + 1).await;
            }
            mp4::header(feed, rendition)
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

fn master(feed: &Feed) -> String {
    let aac = feed.title.audio.as_ref().map(|audio| (AudioCodec::Aac.name(), AudioCodec::Aac.bitrate(audio.channels)));
    hls::master_playlist((0..=feed.window().top).map(|number| {
        let rendition = feed.title.renditions.get(usize::from(number));
        let tracks = rendition.map(|rendition| (&*rendition.codec, rendition.bitrate)).into_iter().chain(aac);
        hls::Variant {
            name: variant(feed, number),
            tracks: tracks.map(|(codec, bitrate)| (codec, bitrate, bitrate * PEAK_RATE)).collect(),
            video: rendition.map(|rendition| (rendition.width, rendition.height, feed.rate.fps())),
        }
    }))
}

/// The oldest GOP is about to go, so no segment that holds it is listed once the window slides.
fn segments(feed: &Feed) -> Range<u32> {
    let has_ended = feed.window().ended;
    let gops = mp4::whole_gops(feed);
    let start = if gops.start == 0 { 0 } else { gops.start / SEGMENT_GOPS + 1 };
    start..if has_ended { gops.end.div_ceil(SEGMENT_GOPS) } else { gops.end / SEGMENT_GOPS }
}

async fn media(feed: &Feed, name: &str) -> Option<String> {
    if segments(feed).is_empty() {
        let wake = Arc::new(Notify::new());
        feed.watch(&wake);
        while segments(feed).is_empty() && !feed.window().ended {
            wake.notified().await;
        }
    }
    let has_ended = feed.window().ended;
    let (numbers, length) = (Some(segments(feed)).filter(|all| !all.is_empty())?, feed.title.gop * SEGMENT_GOPS.into());
    let (first, end) = (numbers.start, if has_ended { MediaTime::ZERO + feed.length() } else { MediaTime::MAX });
    let durations = numbers.map(|number| length.min(end - feed.title.gop_start(number * SEGMENT_GOPS)));
    Some(hls::media_playlist(name, Kind::Live { first, has_ended }, length, durations))
}
