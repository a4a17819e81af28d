//! Answers the routes of titles, where the title is live.

mod hls;

use std::sync::Arc;

use axum::Json;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, Method, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};
use weir_engine::service::Class;

use super::names::Feeds;
use super::{Live, encode};
use crate::gate::Gate;
use crate::http::body::streamed;
use crate::http::pacing::pace;
use crate::http::refusal::Refusal;
use crate::store::SAMPLE_RATE;

const OFFLINE: Refusal = Refusal::NoSuchPart("this live title is offline; try again when it is back");

pub(super) async fn answer(
    State((live, gate)): State<(Arc<Live>, Arc<Gate>)>,
    request: Request,
    next: Next,
) -> Response {
    let path = percent_decode_str(request.uri().path()).decode_utf8_lossy().into_owned();
    let (route, name, file) = match path.split('/').collect::<Vec<_>>()[..] {
        ["", "api", "titles", name] => ("api", name, ""),
        ["", "hls", name, file] => ("hls", name, file),
        ["", route @ ("poster" | "thumbnails" | "download"), name] => (route, name, ""),
        _ => return next.run(request).await,
    };
    let feeds = live.names.feeds(name).filter(|_| matches!(*request.method(), Method::GET | Method::HEAD));
    let Some(feeds) = feeds else { return next.run(request).await };
    let mut response = match route {
        "api" => Json(describe(name, &feeds)).into_response(),
        "hls" => pace(State((gate, Class::Bulk)), hls::file(&live, &feeds, file).await.into_response()).await,
        "poster" => pace(State((gate, Class::Images)), poster(&feeds).await.into_response()).await,
        _ => Refusal::NoSuchPart("a live title has no download or thumbnails; its recording will").into_response(),
    };
    response.headers_mut().entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-cache"));
    response
}

pub(super) fn describe(name: &str, feeds: &Feeds) -> Value {
    let feed = feeds.on_air();
    let renditions = feed.iter().flat_map(|feed| {
        feed.title.renditions.iter().take(usize::from(feed.window().top) + 1).map(|rendition| {
            let (fps, bitrate) = (feed.title.frame_rate.as_fps(), rendition.bitrate.as_bps());
            json!({ "width": rendition.width, "height": rendition.height, "fps": fps, "bitrate": bitrate })
        })
    });
    let audio = feed.as_ref().and_then(|feed| feed.title.audio.as_ref());
    let window = feed.as_ref().map(|feed| feed.window());
    json!({
        "id": name,
        "duration": null,
        "live": true,
        "state": if feed.is_some() { "ready" } else { "offline" },
        "progress": 1.0,
        "error": null,
        "renditions": renditions.collect::<Vec<_>>(),
        "audio": audio.map(|audio| {
            json!({ "channels": audio.channels, "sample_rate": SAMPLE_RATE, "bitrate": audio.bitrate.as_bps() })
        }),
        "audio_tracks": Vec::from_iter(audio.map(|_| json!({ "label": "Audio", "language": "und" }))),
        "subtitles": [],
        "thumbnails": null,
        "window": window.map(|window| {
            json!({ "start": window.start.as_secs(), "edge": window.edge.as_secs(), "encoding": window.encoding.as_secs() })
        }),
    })
}

async fn poster(feeds: &Feeds) -> Result<Response, Refusal> {
    let jpeg = encode::poster(&*feeds.on_air().ok_or(OFFLINE)?).await;
    Ok(whole("image/jpeg", jpeg.ok_or(Refusal::NoSuchPart("this live title has no picture to make a poster of"))?))
}

fn whole(content_type: &'static str, bytes: Vec<u8>) -> Response {
    streamed(content_type, bytes.len() as u64, stream::iter([Ok(bytes)]))
}
