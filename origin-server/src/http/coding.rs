//! Content codings: which a client takes, and gzip for text that is made on request.

use std::io::Write;

use axum::http::{HeaderMap, header};
use flate2::Compression;
use flate2::write::GzEncoder;

use super::guard::text;
use crate::error::blocking;
use crate::{Error, Result};

pub(super) fn accepts(asked: &HeaderMap, coding: &str) -> bool {
    text(asked, header::ACCEPT_ENCODING).unwrap_or_default().split(',').any(|entry| {
        let (name, weight) = entry.split_once(';').unwrap_or((entry, ""));
        let refused = weight.trim().strip_prefix("q=").is_some_and(|weight| weight.parse() == Ok(0.0));
        name.trim().eq_ignore_ascii_case(coding) && !refused
    })
}

pub(super) async fn gzip(text: Vec<u8>) -> Result<Vec<u8>> {
    blocking(move || {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(&text).and_then(|()| encoder.finish()).map_err(Error::System)
    })
    .await
}
