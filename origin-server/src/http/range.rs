//! HTTP's `Range` header.

use std::ops::Range;

use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::cache;
use super::guard::text;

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

/// One range, cut to `length`. Anything else is ignored, as HTTP allows.
fn parse_range(value: &str, length: u64) -> Option<Range<u64>> {
    match value.strip_prefix("bytes=")?.split_once('-')? {
        ("", count) => Some(length.saturating_sub(count.parse().ok()?)..length),
        (first, "") => Some(first.parse().ok()?..length),
        (first, last) => Some(first.parse().ok()?..last.parse::<u64>().ok()?.saturating_add(1).min(length)),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn each_form_of_range_is_read() {
        let ranges = ["bytes=2-4", "bytes=2-", "bytes=-3", "bytes=8-99", "bytes=0-1,4-5", "lines=1-2"];
        let expected = [Some(2..5), Some(2..10), Some(7..10), Some(8..10), None, None];
        assert_eq!(ranges.map(|range| parse_range(range, 10)), expected);
    }

    proptest! {
        #[test]
        fn no_range_passes_the_end(value in "bytes=[0-9]{0,21}-[0-9]{0,21}", length: u64) {
            prop_assert!(parse_range(&value, length).is_none_or(|range| range.end <= length));
        }
    }
}
