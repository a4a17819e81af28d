//! Sends a title's content as the client takes it, paced as one of the lower service classes.

use std::ops::Range;
use std::sync::Arc;

use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use weir_engine::service::Class;
use weir_media::hls::PLAYLIST_TYPE;
use weir_store::hash;

use super::partial::in_range;
use super::{cache, coding};
use crate::Result;
use crate::admission::Gate;
use crate::error::blocking;
use crate::titles::{Body, Content, Download, Image, url_id};

/// Bodies are paced in chunks of at most this size.
const CHUNK_BYTES: usize = 16 << 10;
/// How much of an image one response holds in memory.
const IMAGE_PART_BYTES: u64 = 64 << 10;
const TAG_BYTES: usize = 12;

pub(super) async fn send(content: Content, asked: &HeaderMap, gate: Arc<Gate>, class: Class) -> Result<Response> {
    let Content { media_type, body, cache_control } = content;
    let response = match body {
        Body::Whole(mut bytes) => {
            // Weak, since it is the same for every coding.
            let tag = (cache_control != Some(cache::FOR_GOOD)).then(|| format!("W/\"{}\"", hash(&bytes, TAG_BYTES)));
            let is_text = media_type == PLAYLIST_TYPE || media_type.starts_with("text/");
            let response = if tag.as_ref().is_some_and(|tag| cache::is_held(asked, tag)) {
                StatusCode::NOT_MODIFIED.into_response()
            } else {
                let is_coded = is_text && coding::accepts(asked, "gzip");
                if is_coded {
                    bytes = coding::gzip(bytes).await?;
                }
                let body = paced(Some(bytes.len() as u64), stream::iter([Ok(bytes)]), gate, class);
                (is_coded.then_some([(header::CONTENT_ENCODING, "gzip")]), body).into_response()
            };
            let vary = is_text.then_some([(header::VARY, "accept-encoding")]);
            (tag.map(|tag| [(header::ETAG, tag)]), vary, response).into_response()
        }
        Body::Download(Download { name, finished, read }) => {
            let response = match finished {
                Some((length, tag)) => in_range(asked, length, Some(format!("\"{tag}\"")), |range| {
                    paced(Some(range.end - range.start), read(range), gate, class)
                }),
                None => paced(None, read(0..u64::MAX), gate, class),
            };
            let disposition = format!("attachment; filename*=UTF-8''{}", url_id(&name));
            ([(header::CONTENT_DISPOSITION, disposition)], response).into_response()
        }
        // Players take slides in ranges, to set their own pace.
        Body::Image(Image { read, bytes, .. }) => in_range(asked, bytes, None, |Range { start, end }| {
            let parts = stream::iter((start..end).step_by(IMAGE_PART_BYTES as usize)).then(move |at| {
                let read = read.clone();
                blocking(move || read(at..end.min(at + IMAGE_PART_BYTES)))
            });
            paced(Some(end - start), parts, gate, class)
        }),
    };
    let headers = [(header::CONTENT_TYPE, media_type), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")];
    Ok((headers, cache_control.map(|rule| [(header::CACHE_CONTROL, rule)]), response).into_response())
}

/// Holds one of `parts` in memory at a time. A failed part ends the connection.
fn paced(
    length: Option<u64>,
    parts: impl Stream<Item = Result<Vec<u8>>> + Send + 'static,
    gate: Arc<Gate>,
    class: Class,
) -> Response {
    let chunks = parts.map(move |part| {
        let mut rest = Bytes::from(part?);
        let next = move || (!rest.is_empty()).then(|| Result::Ok(rest.split_to(rest.len().min(CHUNK_BYTES))));
        Result::Ok(stream::iter(std::iter::from_fn(next)))
    });
    let chunks = chunks.inspect_err(|error| tracing::error!("{error}")).try_flatten().and_then(move |chunk| {
        let gate = gate.clone();
        async move {
            gate.pass(class, chunk.len()).await;
            Ok(chunk)
        }
    });
    let length = length.map(|length| [(header::CONTENT_LENGTH, length.to_string())]);
    (length, axum::body::Body::from_stream(chunks)).into_response()
}
