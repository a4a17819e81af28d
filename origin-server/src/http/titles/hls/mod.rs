//! `/hls/ID/…`: `master.m3u8`, and for each variant `NAME.m3u8`, `NAME-init.mp4` and `NAME-NUMBER.m4s`.

mod playlist;
mod variant;

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use tokio::sync::Semaphore;

use self::variant::Variant;
use super::mux;
use crate::Library;
use crate::http::body::streamed;
use crate::http::refusal::{Refusal, find};
use crate::store::{Reader, Urgency};

const NO_SUCH_FILE: Refusal = Refusal::NoSuchPart("there is no such HLS file; start from /hls/ID/master.m3u8");
/// How long the encoder stays ahead of a player after its last request, and for how many requests at once.
const LINGER: Duration = Duration::from_secs(4);
static LINGERING: Semaphore = Semaphore::const_new(256);

pub(super) async fn file(State(library): State<Arc<Library>>, Path(path): Path<String>) -> Result<Response, Refusal> {
    let (id, file) = path.rsplit_once('/').ok_or(NO_SUCH_FILE)?;
    let title = find(&library, id).await?;
    let variant = |name| Variant::all(&title).into_iter().find(|variant| variant.name() == name).ok_or(NO_SUCH_FILE);
    if let Some(name) = file.strip_suffix(".m3u8") {
        let text = if name == "master" { playlist::master(&title) } else { playlist::media(&variant(name)?) };
        return Ok(([(header::CONTENT_TYPE, "application/vnd.apple.mpegurl")], text).into_response());
    }
    let (name, part) = file.split_once('-').ok_or(NO_SUCH_FILE)?;
    let variant = variant(name)?;
    let reader = Reader::new(title.clone(), Arc::default());
    let bytes = if part == "init.mp4" {
        let tracks: Vec<_> = variant.tracks().iter().map(|track| track.layout.id).collect();
        mux::header(&reader, &tracks, Urgency::Needed).await?
    } else {
        let number = part.strip_suffix(".m4s").and_then(|number| number.parse().ok());
        let number = number.filter(|&number| number < variant.segment_count()).ok_or(NO_SUCH_FILE)?;
        let segment = variant.read_segment(&reader, number).await?;
        variant.ask_for(&reader, number + 1);
        linger(reader);
        segment
    };
    let content_type = if title.plan.rungs.is_empty() { "audio/mp4" } else { "video/mp4" };
    Ok(streamed(content_type, bytes.len() as u64, stream::iter([Ok(bytes)])))
}

fn linger(reader: Reader) {
    if let Some(turn) = LINGERING.try_acquire().ok().filter(|_| !reader.title.standing.is_finished()) {
        tokio::spawn(async move {
            tokio::time::sleep(LINGER).await;
            drop((reader, turn));
        });
    }
}
