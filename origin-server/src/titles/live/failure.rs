//! Why a publishing could not start or go on.

use std::io;

use weir_ffmpeg::Error;

#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("cannot run {0} ({1}); install ffmpeg 5.1 or later and put it on PATH")]
    NoTool(&'static str, io::Error),
    #[error("the feed cannot be read ({0}); check that ffplay can play it")]
    Unreadable(String),
    #[error("the feed has no picture or sound that can be decoded; send H.264 and AAC, with a keyframe every 2 s")]
    NoMedia,
    #[error("ffmpeg could not encode the feed ({0}); check that it has libx264 and libopus")]
    Encoder(String),
    #[error("ffmpeg stopped answering ({0}); check the machine's memory and this process's limits")]
    System(#[from] io::Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::NoTool { tool, cause } => Self::NoTool(tool, cause),
            Error::NotMedia(cause) | Error::BeyondLimits(cause) => Self::Unreadable(cause),
            // Only the probe has a time limit.
            Error::TooSlow(_) => Self::NoMedia,
            Error::Encode(_) | Error::Stopped(_) => Self::Encoder(error.to_string()),
            Error::Unreadable(cause) | Error::System(cause) => Self::System(cause),
        }
    }
}
