//! What a title is asked, and how it refuses.

use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::Notify;
use weir_engine::media::MediaSource;
use weir_wire::ErrorKind;

use super::Content;
use super::description::{Chapter, Description};
use crate::Error;

#[async_trait]
pub(crate) trait Title: Send + Sync {
    /// Whether what it answers may be different a moment later.
    fn is_live(&self) -> bool;

    /// What is known of it so far. This starts no work.
    fn describe(&self) -> Description;

    /// These are no part of the description, which a list has for every title.
    fn chapters(&self) -> Vec<Chapter> {
        Vec::new()
    }

    /// [`Self::describe`], and all else that is told of one title.
    fn describe_fully(&self) -> Description {
        Description { chapters: self.chapters(), ..self.describe() }
    }

    /// The `v` in the URLs of its segments and stills, once it is known. A live title's names hold their own.
    fn version(&self) -> Option<&str> {
        None
    }

    /// Finds out what [`Self::describe`] does not know yet.
    async fn probe(&self) {}

    /// For one session. The reader notifies `wake` when it has more to give.
    async fn open(&self, choices: Choices, wake: Arc<Notify>) -> Result<Opened, Denial>;

    async fn get(&self, part: Part<'_>) -> Result<Content, Refusal>;
}

/// What a session asks of a title. It picks what the Sender is given to read, so it is no part of the Sender's request.
#[derive(Clone, Copy)]
pub(crate) struct Choices {
    pub audio_track: usize,
    /// Whether the player speaks version 2.
    pub takes_alternates: bool,
}

/// What HTTP serves of a title. Some parts are folders, and come with a file's name.
#[derive(Clone, Copy)]
pub(crate) enum Part<'a> {
    Poster,
    Thumbnails,
    Download,
    Hls(&'a str),
    Subtitles(&'a str),
    Slides(&'a str),
}

pub(crate) enum Refusal {
    UnknownTitle(String),
    /// The title exists, but not this part of it.
    NoSuchPart(&'static str),
    Unreadable(Error),
}

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self::Unreadable(error.into())
    }
}

/// Why a viewer cannot watch, and what to tell it.
pub(crate) type Denial = (ErrorKind, String);

/// Tells how a media source is doing after it has been handed to a Sender.
pub(crate) trait Health: Send + Sync {
    /// Why it can give no more, in words fit for a viewer.
    fn failure(&self) -> Option<Denial>;

    /// Whether the disk is holding up a segment that was asked for.
    fn is_waiting(&self) -> bool;
}

/// One viewer's reader of a title.
pub(crate) struct Opened {
    pub source: Box<dyn MediaSource>,
    pub health: Box<dyn Health>,
}
