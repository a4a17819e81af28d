//! Opens a title for one viewer.

use std::sync::Arc;

use tokio::sync::Notify;
use weir_wire::ErrorKind;

use crate::catalog::{Denial, Health, Opened};
use crate::{Library, SourceWatch};

impl Library {
    /// `None` if there is no such title.
    pub(crate) async fn open(&self, id: &str, sound: usize, wake: Arc<Notify>) -> Option<Result<Opened, Denial>> {
        let title = self.get(id)?;
        let Some(title) = title.with_sound(sound) else {
            let last = title.sound_names().len().saturating_sub(1);
            let message =
                format!("This title has no such audio track. `audio` in the session's URL must be from 0 to {last}.");
            return Some(Err((ErrorKind::Protocol, message)));
        };
        let source = title.source(wake);
        Some(Ok(Opened { health: Box::new(source.watch()), source: Box::new(source) }))
    }
}

impl Health for SourceWatch {
    fn failure(&self) -> Option<Denial> {
        self.failure().map(|message| (ErrorKind::Store, message.into()))
    }

    fn is_waiting(&self) -> bool {
        self.is_waiting()
    }
}
