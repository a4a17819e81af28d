//! Response bodies that are read from the store as the client takes them.

use std::future::ready;

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::{Stream, TryStreamExt, stream};

use crate::{Error, Result};

/// Bodies come in chunks of at most this size, so that whatever paces them can do so finely.
const CHUNK_BYTES: usize = 16 << 10;

/// A response of `length` bytes that holds one of `parts` in memory at a time. A failed part ends the connection.
pub(crate) fn streamed(
    content_type: &'static str,
    length: u64,
    parts: impl Stream<Item = Result<Vec<u8>>> + Send + 'static,
) -> Response {
    let mut left = length;
    // A part that had to be encoded again has another size. The client must see a failure, and not a file cut short.
    let parts = parts.and_then(move |part| {
        let rest = left.checked_sub(part.len() as u64).inspect(|&rest| left = rest);
        ready(rest.map(|_| part).ok_or_else(|| Error::Unavailable("a title was mended while it was being sent".into())))
    });
    ([(header::CONTENT_LENGTH, length.to_string())], open_ended(content_type, parts)).into_response()
}

/// As [`streamed`], where the length is not known.
pub(crate) fn open_ended(
    content_type: &'static str,
    parts: impl Stream<Item = Result<Vec<u8>>> + Send + 'static,
) -> Response {
    let chunks = parts.inspect_err(|error| tracing::error!("{error}")).map_ok(|part| {
        let mut rest = Bytes::from(part);
        let next = move || (!rest.is_empty()).then(|| Result::Ok(rest.split_to(rest.len().min(CHUNK_BYTES))));
        stream::iter(std::iter::from_fn(next))
    });
    ([(header::CONTENT_TYPE, content_type)], Body::from_stream(chunks.try_flatten())).into_response()
}
