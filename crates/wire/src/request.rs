//! The query of the URL that opens a session. It starts epoch 0, so media can flow a round trip sooner.

use crate::{ErrorKind, Latency, MediaTime, VERSION};

/// How a player wants its session to start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    /// The first moment to be presented: `t`, in microseconds.
    pub start: MediaTime,
    /// The form of the buffer: `latency`, `normal` or `low`.
    pub latency: Latency,
    /// The greatest height (the short side) until feedback says otherwise: `lines`.
    pub max_lines: u16,
}

impl Default for Request {
    fn default() -> Self {
        Self { start: MediaTime::ZERO, latency: Latency::Normal, max_lines: u16::MAX }
    }
}

impl Request {
    /// Reads a query without its `?`. Unknown keys are left for later versions.
    pub fn parse(query: &str) -> Result<Self, (ErrorKind, String)> {
        let pairs = query.split('&').filter_map(|pair| pair.split_once('='));
        let value = |key| pairs.clone().find(|pair| pair.0 == key).map(|pair| pair.1);
        let malformed = |key, wanted| (ErrorKind::Protocol, format!("`{key}` in the session's URL must be {wanted}."));
        if value("v").and_then(|text| text.parse().ok()) != Some(VERSION) {
            let cure = "Reload the page to get the player that matches it.";
            return Err((ErrorKind::Version, format!("This origin speaks protocol version {VERSION}. {cure}")));
        }
        let mut request = Self::default();
        if let Some(text) = value("t") {
            request.start = MediaTime::micros(text.parse().map_err(|_| malformed("t", "whole microseconds"))?);
        }
        if let Some(text) = value("lines") {
            request.max_lines = text.parse().map_err(|_| malformed("lines", "a whole number up to 65535"))?;
        }
        request.latency = match value("latency") {
            None | Some("normal") => Latency::Normal,
            Some("low") => Latency::Low,
            Some(_) => return Err(malformed("latency", "`normal` or `low`")),
        };
        Ok(request)
    }
}
