//! Answers that may be for a part of a file (RFC 9110, 14).

use std::ops::Range;

use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::cache;
use super::guard::text;
use super::range::parse_range;

/// Answers with what is asked for of a file of `length` bytes. `tag` is its strong entity tag.
pub(super) fn in_range(
    asked: &HeaderMap,
    length: u64,
    tag: Option<String>,
    body: impl FnOnce(Range<u64>) -> Response,
) -> Response {
    // A client that holds the start of another edition needs the whole of this one.
    let is_same = text(asked, header::IF_RANGE).is_none_or(|held| Some(held) == tag.as_deref());
    let response = match text(asked, header::RANGE).filter(|_| is_same).and_then(|value| parse_range(value, length)) {
        _ if tag.as_ref().is_some_and(|tag| cache::is_held(asked, tag)) => StatusCode::NOT_MODIFIED.into_response(),
        None => body(0..length),
        Some(range) if range.is_empty() => {
            (StatusCode::RANGE_NOT_SATISFIABLE, [(header::CONTENT_RANGE, format!("bytes */{length}"))]).into_response()
        }
        Some(range) => {
            let part = [(header::CONTENT_RANGE, format!("bytes {}-{}/{length}", range.start, range.end - 1))];
            (StatusCode::PARTIAL_CONTENT, part, body(range)).into_response()
        }
    };
    let headers = [(header::ACCEPT_RANGES, "bytes"), (header::ACCESS_CONTROL_EXPOSE_HEADERS, "content-range")];
    (headers, tag.map(|tag| [(header::ETAG, tag)]), response).into_response()
}
