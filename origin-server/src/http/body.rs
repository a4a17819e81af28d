//! Response bodies that are read from the store as the client takes them.

use std::sync::Arc;

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::{Stream, TryStreamExt, stream};

use crate::Result;
use crate::error::blocking;
use crate::store::{Piece, StoredTrack};

/// Bodies come in chunks of at most this size, so that whatever paces them can do so finely.
const CHUNK_BYTES: usize = 16 << 10;

pub(crate) async fn read(track: Arc<StoredTrack>, piece: Piece) -> Result<Vec<u8>> {
    blocking(move || track.read(piece)).await
}

/// A response of `length` bytes that holds one of `parts` in memory at a time. A failed part ends the connection.
pub(crate) fn streamed(
    content_type: &'static str,
    length: u64,
    parts: impl Stream<Item = Result<Vec<u8>>> + Send + 'static,
) -> Response {
    let chunks = parts.inspect_err(|error| tracing::error!("{error}")).map_ok(|part| {
        let mut rest = Bytes::from(part);
        let next = move || (!rest.is_empty()).then(|| Result::Ok(rest.split_to(rest.len().min(CHUNK_BYTES))));
        stream::iter(std::iter::from_fn(next))
    });
    let headers = [(header::CONTENT_TYPE, content_type.to_owned()), (header::CONTENT_LENGTH, length.to_string())];
    (headers, Body::from_stream(chunks.try_flatten())).into_response()
}
