//! `/hls/ID/…`: `master.m3u8`, and for each variant `NAME.m3u8`, `NAME-init.mp4` and `NAME-NUMBER.m4s`.

mod playlist;
mod variant;

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::stream;

use self::variant::Variant;
use super::mux;
use crate::Library;
use crate::error::blocking;
use crate::http::body::streamed;
use crate::http::refusal::{Refusal, find};

const NO_SUCH_FILE: Refusal = Refusal::NoSuchPart("there is no such HLS file; start from /hls/ID/master.m3u8");

pub(super) async fn file(State(library): State<Arc<Library>>, Path(path): Path<String>) -> Result<Response, Refusal> {
    let (id, file) = path.rsplit_once('/').ok_or(NO_SUCH_FILE)?;
    let title = find(&library, id)?;
    let variant = |name| Variant::all(&title).into_iter().find(|variant| variant.name() == name).ok_or(NO_SUCH_FILE);
    if let Some(name) = file.strip_suffix(".m3u8") {
        let text = if name == "master" { playlist::master(&title) } else { playlist::media(&variant(name)?) };
        return Ok(([(header::CONTENT_TYPE, "application/vnd.apple.mpegurl")], text).into_response());
    }
    let (name, part) = file.split_once('-').ok_or(NO_SUCH_FILE)?;
    let variant = variant(name)?;
    let bytes = if part == "init.mp4" {
        mux::header(&variant.tracks(), title.title().duration).await?
    } else {
        let number = part.strip_suffix(".m4s").and_then(|number| number.parse().ok());
        let number = number.filter(|&number| number < variant.segment_count()).ok_or(NO_SUCH_FILE)?;
        blocking(move || variant.read_segment(number)).await?
    };
    let content_type = if title.renditions.is_empty() { "audio/mp4" } else { "video/mp4" };
    Ok(streamed(content_type, bytes.len() as u64, stream::iter([Ok(bytes)])))
}
