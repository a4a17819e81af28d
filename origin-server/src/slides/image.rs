//! Sends a slide, or the range of it that was asked for. Players take slides in ranges, to set their own pace.

use std::ops::Range;

use std::sync::Arc;

use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::range::parse_range;
use crate::Result;
use crate::error::blocking;
use crate::http::body::streamed;

/// How much of an image one response holds in memory.
const PART_BYTES: u64 = 64 << 10;

/// Gives a range of an image's bytes. Blocks.
type Read = dyn Fn(Range<u64>) -> Result<Vec<u8>> + Send + Sync;

pub(super) struct Image {
    pub read: Arc<Read>,
    pub bytes: u64,
    content_type: &'static str,
}

impl Image {
    /// `None` unless its first bytes are an image's, so that a page or an SVG under an image's name is never served.
    /// Blocks.
    pub fn open(bytes: u64, read: Arc<Read>) -> Result<Option<Self>> {
        let content_type = match read(0..bytes.min(12))?[..] {
            [0x89, b'P', b'N', b'G', ..] => "image/png",
            [0xff, 0xd8, 0xff, ..] => "image/jpeg",
            [b'G', b'I', b'F', b'8', ..] => "image/gif",
            [b'R', b'I', b'F', b'F', .., b'W', b'E', b'B', b'P'] => "image/webp",
            [.., b'f', b't', b'y', b'p', b'a', b'v', b'i', b'f' | b's'] => "image/avif",
            _ => return Ok(None),
        };
        Ok(Some(Self { read, bytes, content_type }))
    }
}

pub(super) fn send(Image { read, bytes, content_type }: Image, asked: &HeaderMap) -> Response {
    let range = asked.get(header::RANGE).and_then(|value| parse_range(value.to_str().ok()?, bytes));
    let Range { start, end } = range.clone().unwrap_or(0..bytes);
    if start >= end {
        return (StatusCode::RANGE_NOT_SATISFIABLE, [(header::CONTENT_RANGE, format!("bytes */{bytes}"))])
            .into_response();
    }

    let parts = stream::iter((start..end).step_by(PART_BYTES as usize)).then(move |at| {
        let read = read.clone();
        blocking(move || read(at..end.min(at + PART_BYTES)))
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
