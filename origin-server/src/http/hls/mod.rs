//! `/hls/ID/…`: `master.m3u8`, and for each track `NAME.m3u8`, `NAME-init.mp4` and `NAME-NUMBER.m4s`.

mod playlist;

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::body::{read, streamed};
use super::refusal::{Refusal, find};
use crate::store::{Piece, StoredTrack};
use crate::{Library, StoredTitle};

const NO_SUCH_FILE: Refusal = Refusal::NoSuchPart("there is no such HLS file; start from /hls/ID/master.m3u8");

pub(super) async fn file(State(library): State<Arc<Library>>, Path(path): Path<String>) -> Result<Response, Refusal> {
    let (id, file) = path.rsplit_once('/').ok_or(NO_SUCH_FILE)?;
    let title = find(&library, id)?;
    respond(&title, file).ok_or(NO_SUCH_FILE)
}

fn respond(title: &StoredTitle, file: &str) -> Option<Response> {
    let track = |name| title.renditions.iter().chain(&title.aac).find(|track| playlist::name(track) == name);
    if let Some(name) = file.strip_suffix(".m3u8") {
        let text = if name == "master" { playlist::master(title) } else { playlist::media(track(name)?) };
        return Some(([(header::CONTENT_TYPE, "application/vnd.apple.mpegurl")], text).into_response());
    }
    let (name, part) = file.split_once('-')?;
    let track = track(name)?;
    let pieces = match part {
        "init.mp4" => &[track.header],
        _ => playlist::segment(track, part.strip_suffix(".m4s")?.parse().ok()?)?,
    };
    Some(media(track.clone(), pieces.to_vec()))
}

fn media(track: Arc<StoredTrack>, pieces: Vec<Piece>) -> Response {
    let content_type = if track.index.codec.starts_with("avc1") { "video/mp4" } else { "audio/mp4" };
    let length = pieces.iter().map(|piece| u64::from(piece.size)).sum();
    streamed(content_type, length, stream::iter(pieces).then(move |piece| read(track.clone(), piece)))
}
