//! Sends a slide, or the range of it that was asked for. Players take slides in ranges, to set their own pace.

use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::folder::Image;
use crate::Error;
use crate::error::blocking;
use crate::http::body::streamed;

/// How much of an image one response holds in memory.
const PART_BYTES: u64 = 64 << 10;

pub(super) fn send(Image { file, bytes, content_type }: Image, asked: &HeaderMap) -> Response {
    let range = asked.get(header::RANGE).and_then(|value| parse_range(value.to_str().ok()?, bytes));
    let Range { start, end } = range.clone().unwrap_or(0..bytes);
    if start >= end {
        return (StatusCode::RANGE_NOT_SATISFIABLE, [(header::CONTENT_RANGE, format!("bytes */{bytes}"))])
            .into_response();
    }
    let file = Arc::new(file);
    let parts = stream::iter((start..end).step_by(PART_BYTES as usize)).then(move |at| {
        let (file, mut part) = (file.clone(), vec![0; PART_BYTES.min(end - at) as usize]);
        blocking(move || file.read_exact_at(&mut part, at).map(|()| part).map_err(Error::of_source))
    });
    let status = if range.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
    let part = range.map(|_| [(header::CONTENT_RANGE, format!("bytes {start}-{}/{bytes}", end - 1))]);
    let headers = [
        (header::ACCEPT_RANGES, "bytes"),
        (header::ACCESS_CONTROL_EXPOSE_HEADERS, "content-range"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (status, part, headers, streamed(content_type, end - start, parts)).into_response()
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
