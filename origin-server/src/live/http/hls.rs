//! Live HLS (RFC 8216): `master.m3u8`, and for each variant `NAME.m3u8`, `NAME-init.mp4` and `NAME-NUMBER.m4s`.
//!
//! A variant's name holds its publishing's id, so no cache or player mixes two publishings.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Response};
use tokio::sync::Notify;
use tokio::task::spawn_blocking;
use tokio::time::timeout;
use weir_wire::{Bitrate, MediaTime};

use super::{OFFLINE, whole};
use crate::http::refusal::Refusal;
use crate::live::feed::Feed;
use crate::live::names::Feeds;
use crate::live::{Live, mp4};

const NO_SUCH_FILE: Refusal = Refusal::NoSuchPart("there is no such HLS file now; start from /hls/ID/master.m3u8");
const PREAMBLE: &str = "#EXTM3U\n#EXT-X-VERSION:7\n#EXT-X-INDEPENDENT-SEGMENTS\n";
const SEGMENT_GOPS: u32 = 2;
/// How far a segment can exceed its rendition's rate: the encoder's buffer, and the boxes.
const PEAK_RATE: f64 = 1.2;
/// Players give up on an empty playlist, so it waits this long for its first segment.
const FIRST_SEGMENT: Duration = Duration::from_secs(5);

pub(super) async fn file(live: &Live, feeds: &Feeds, file: &str) -> Result<Response, Refusal> {
    if file == "master.m3u8" {
        return Ok(playlist(master(&*feeds.on_air().ok_or(OFFLINE)?)));
    }
    let (name, part) = file.strip_suffix(".m3u8").map(|name| (name, None)).unwrap_or_else(|| {
        let (name, part) = file.rsplit_once('-').unwrap_or_default();
        (name, Some(part))
    });
    let mut variants =
        feeds.newest.iter().chain(&feeds.before).flat_map(|feed| (0..=feed.window().top).map(move |n| (feed, n)));
    let (feed, rendition) = variants.find(|(feed, rendition)| variant(feed, *rendition) == name).ok_or(NO_SUCH_FILE)?;
    if !live.fill(feed).await {
        return Err(OFFLINE);
    }
    let bytes = match part {
        None => {
            return timeout(FIRST_SEGMENT, media(feed, name)).await.ok().flatten().map(playlist).ok_or(NO_SUCH_FILE);
        }
        Some("init.mp4") => mp4::header(feed, rendition),
        Some(part) => {
            let number = part.strip_suffix(".m4s").and_then(|number| number.parse().ok());
            let gop = number.filter(|&number: &u32| number < segments(feed).end).ok_or(NO_SUCH_FILE)? * SEGMENT_GOPS;
            let feed = feed.clone();
            spawn_blocking(move || mp4::fragments(&feed, rendition, gop..gop + SEGMENT_GOPS)).await.ok().flatten()
        }
    };
    let content_type = if feed.title.renditions.is_empty() { "audio/mp4" } else { "video/mp4" };
    let lasting = [(header::CACHE_CONTROL, HeaderValue::from_static("max-age=3600"))];
    Ok((lasting, whole(content_type, bytes.ok_or(NO_SUCH_FILE)?)).into_response())
}

fn playlist(text: String) -> Response {
    ([(header::CONTENT_TYPE, "application/vnd.apple.mpegurl")], text).into_response()
}

fn variant(feed: &Feed, rendition: u8) -> String {
    let size = feed.title.renditions.get(usize::from(rendition)).map(|rendition| format!("{}p", rendition.lines()));
    format!("{}-{:08x}", size.as_deref().unwrap_or("aac"), feed.id)
}

fn master(feed: &Feed) -> String {
    let sound = feed.title.audio.as_ref().map(|audio| (mp4::aac_bitrate(audio.channels), mp4::AAC_CODEC));
    let mut text = PREAMBLE.to_owned();
    for number in 0..=feed.window().top {
        let rendition = feed.title.renditions.get(usize::from(number));
        let tracks = rendition.map(|rendition| (rendition.bitrate, rendition.codec.as_str())).into_iter().chain(sound);
        let (rates, codecs): (Vec<Bitrate>, Vec<_>) = tracks.unzip();
        let mean: u64 = rates.iter().map(|rate| rate.as_bps()).sum();
        let (peak, codecs) = ((mean as f64 * PEAK_RATE) as u64, codecs.join(","));
        text += &format!("#EXT-X-STREAM-INF:BANDWIDTH={peak},AVERAGE-BANDWIDTH={mean},CODECS=\"{codecs}\"");
        if let Some(rendition) = rendition {
            text += &format!(",RESOLUTION={}x{},FRAME-RATE={:.3}", rendition.width, rendition.height, feed.rate.fps());
        }
        text += &format!("\n{}.m3u8\n", variant(feed, number));
    }
    text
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
    let mut text = format!(
        "{PREAMBLE}#EXT-X-TARGETDURATION:{}\n#EXT-X-MEDIA-SEQUENCE:{}\n#EXT-X-MAP:URI=\"{name}-init.mp4\"\n",
        length.as_secs().round().max(1.0),
        numbers.start,
    );
    let end = MediaTime::ZERO + feed.length();
    for number in numbers {
        let length = if has_ended { length.min(end - feed.title.gop_start(number * SEGMENT_GOPS)) } else { length };
        text += &format!("#EXTINF:{:.6},\n{name}-{number}.m4s\n", length.as_secs());
    }
    Some(text + if has_ended { "#EXT-X-ENDLIST\n" } else { "" })
}
