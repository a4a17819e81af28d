//! Sends a title's content as the client takes it, paced as one of the lower service classes.

use std::ops::Range;
use std::sync::Arc;

use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use weir_engine::service::Class;

use super::range::parse_range;
use crate::admission::Gate;
use crate::error::blocking;
use crate::titles::{Body, Content, Image, url_id};
use crate::{Error, Result};

/// Bodies are paced in chunks of at most this size.
const CHUNK_BYTES: usize = 16 << 10;
/// How much of an image one response holds in memory.
const IMAGE_PART_BYTES: u64 = 64 << 10;

pub(super) fn send(content: Content, asked: &HeaderMap, gate: Arc<Gate>, class: Class) -> Response {
    let response = match content.body {
        Body::Whole(bytes) => paced(Some(bytes.len() as u64), stream::iter([Ok(bytes)]), gate, class),
        Body::Download { name, length, parts } => {
            let disposition = format!("attachment; filename*=UTF-8''{}", url_id(&name));
            ([(header::CONTENT_DISPOSITION, disposition)], paced(length, parts, gate, class)).into_response()
        }
        // Players take slides in ranges, to set their own pace.
        Body::Image(Image { read, bytes, .. }) => {
            let range = asked.get(header::RANGE).and_then(|value| parse_range(value.to_str().ok()?, bytes));
            let Range { start, end } = range.clone().unwrap_or(0..bytes);
            if start >= end {
                let whole = [(header::CONTENT_RANGE, format!("bytes */{bytes}"))];
                return (StatusCode::RANGE_NOT_SATISFIABLE, whole).into_response();
            }
            let parts = stream::iter((start..end).step_by(IMAGE_PART_BYTES as usize)).then(move |at| {
                let read = read.clone();
                blocking(move || read(at..end.min(at + IMAGE_PART_BYTES)))
            });
            let status = if range.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
            let part = range.map(|_| [(header::CONTENT_RANGE, format!("bytes {start}-{}/{bytes}", end - 1))]);
            let headers = [(header::ACCEPT_RANGES, "bytes"), (header::ACCESS_CONTROL_EXPOSE_HEADERS, "content-range")];
            (status, part, headers, paced(Some(end - start), parts, gate, class)).into_response()
        }
    };
    let headers = [(header::CONTENT_TYPE, content.media_type), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")];
    (headers, content.cache_control.map(|rule| [(header::CACHE_CONTROL, rule)]), response).into_response()
}

/// Holds one of `parts` in memory at a time. A failed part ends the connection.
fn paced(
    length: Option<u64>,
    parts: impl Stream<Item = Result<Vec<u8>>> + Send + 'static,
    gate: Arc<Gate>,
    class: Class,
) -> Response {
    let mut left = length.unwrap_or(u64::MAX);
    let chunks = parts.map(move |part| {
        let mut rest = Bytes::from(part?);
        // A part that had to be encoded again has another size. The client must see a failure, not a file cut short.
        let mended = || Error::Unavailable("a title was mended while it was being sent".into());
        left = left.checked_sub(rest.len() as u64).ok_or_else(mended)?;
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
