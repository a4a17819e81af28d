//! `/subtitles/ID/N.vtt`: one track as WebVTT. It is read for each request, so none is held in memory.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::{HeaderValue, header};
use axum::response::Response;
use futures_util::stream;
use tokio::sync::Semaphore;
use weir_wire::Span;

use crate::Library;
use crate::error::blocking;
use crate::http::body::streamed;
use crate::http::refusal::{Refusal, find};
use crate::subtitles::Subtitles;

/// One file is converted at a time, so that subtitles cannot take the processor from streams.
static CONVERSIONS: Semaphore = Semaphore::const_new(1);

pub(super) async fn subtitles(
    State(library): State<Arc<Library>>,
    Path(path): Path<String>,
) -> Result<Response, Refusal> {
    let (id, name) = path.rsplit_once('/').unwrap_or((&path, ""));
    let title = find(&library, id)?;
    let file = name.strip_suffix(".vtt").and_then(|number| title.subtitles.get(number.parse::<usize>().ok()?)).cloned();
    let file = file.ok_or(Refusal::NoSuchPart("this title has no such subtitles; /api/titles lists those it has"))?;
    let turn = CONVERSIONS.acquire().await;
    let convert = move || {
        let _turn = turn;
        let read = Subtitles::read(&file.path, &file.name.language, Span::ZERO);
        let read = read.inspect_err(|cause| tracing::warn!("{:?}: subtitles not served, as {cause}", file.path));
        Ok(read.ok().map(|read| read.to_webvtt().into_bytes()))
    };
    let text = blocking(convert).await?;
    let text = text.ok_or(Refusal::NoSuchPart("these subtitles can no longer be read; the origin's log says why"))?;
    let mut response = streamed("text/vtt; charset=utf-8", text.len() as u64, stream::iter([Ok(text)]));
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    Ok(response)
}
