//! How ffmpeg and ffprobe can fail. The cure depends on whether the input is a file or a feed, so the caller adds it.

use std::io;
use std::process::ExitStatus;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot run {tool} ({cause})")]
    NoTool { tool: &'static str, cause: io::Error },
    #[error("the input cannot be read ({0})")]
    Unreadable(io::Error),
    #[error("{0}")]
    NotMedia(String),
    #[error("{0}")]
    BeyondLimits(String),
    #[error("{0}")]
    Encode(String),
    #[error("it got no further in {0} s")]
    TooSlow(u64),
    #[error("it was stopped ({0})")]
    Stopped(ExitStatus),
    #[error(transparent)]
    System(#[from] io::Error),
}

impl Error {
    /// Whether the cause lies outside the input's contents, so that trying again may help.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::NoTool { .. } | Self::Unreadable(_) | Self::Stopped(_) | Self::System(_))
    }
}
