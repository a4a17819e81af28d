//! Every title that can be watched: the live feeds, and then the library.

use std::sync::Arc;

use tokio::sync::Notify;
use weir_engine::media::MediaSource;
use weir_wire::ErrorKind;

use crate::Library;
use crate::live::Live;

/// The most of an unknown id that is repeated in a notice and the log, in characters.
const MAX_QUOTED_ID: usize = 100;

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

#[derive(Clone)]
pub(crate) struct Catalog {
    pub library: Arc<Library>,
    pub live: Arc<Live>,
}

impl Catalog {
    pub fn has(&self, id: &str) -> bool {
        self.live.has(id) || self.library.has(id)
    }

    /// Opens a title with sound track number `sound`. The reader calls `wake` when it has more to give.
    pub async fn open(&self, id: &str, sound: usize, wake: Arc<Notify>) -> Result<Opened, Denial> {
        if let Some(opened) = self.live.open(id, wake.clone()).await {
            return opened;
        }
        self.library.open(id, sound, wake).await.unwrap_or_else(|| {
            let id: String = id.chars().take(MAX_QUOTED_ID).collect();
            let message = format!("There is no title {id:?}. Check the link, or choose a title from the library.");
            Err((ErrorKind::UnknownTitle, message))
        })
    }
}
