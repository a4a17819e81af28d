//! Opens a title, probing its source if that has not been done.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::Notify;
use weir_wire::ErrorKind;

use super::{Entry, lock};
use crate::catalog::{Denial, Health, Opened};
use crate::error::blocking;
use crate::store::{Plan, State};
use crate::{Error, Library, Result, SourceWatch, StoredTitle, encode};

/// How many titles keep their tables in memory when nobody is reading them.
const MAX_RECENT: usize = 16;

impl Library {
    /// The title with this id, for a viewer: what it lacks is encoded before other titles are. `None` if there is none.
    pub async fn title(self: &Arc<Self>, id: &str) -> Option<Result<Arc<StoredTitle>>> {
        let entry = self.entry(id)?;
        *lock(&entry.watched) = Some(Instant::now());
        let title = match self.load(&entry).await {
            Ok(title) => title,
            Err(error) => return Some(Err(error)),
        };
        if !entry.standing.is_finished() {
            self.changed.send_replace(());
        }
        let mut recent = lock(&self.recent);
        recent.retain(|other| !Arc::ptr_eq(other, &title));
        recent.truncate(MAX_RECENT - 1);
        recent.push_front(title.clone());
        Some(Ok(title))
    }

    /// For one viewer's session. `None` if there is no such title.
    pub(crate) async fn open(
        self: &Arc<Self>,
        id: &str,
        sound: usize,
        wake: Arc<Notify>,
    ) -> Option<std::result::Result<Opened, Denial>> {
        let title = match self.title(id).await? {
            Ok(title) => title,
            Err(error) => return Some(Err((ErrorKind::Store, format!("This title cannot be played: {error}.")))),
        };
        let Some(source) = title.source(sound, wake) else {
            let last = title.plan.media.sounds.len().saturating_sub(1);
            let message =
                format!("This title has no such audio track. `audio` in the session's URL must be from 0 to {last}.");
            return Some(Err((ErrorKind::Protocol, message)));
        };
        Some(Ok(Opened { health: Box::new(source.watch()), source: Box::new(source) }))
    }

    /// One of a title's stills or stored subtitle files, if it has been made.
    pub(crate) async fn file(&self, entry: &Entry, name: &str) -> Result<Option<Vec<u8>>> {
        if let Some((record, bucket)) = entry.record(self).await?.zip(self.store.bucket.as_ref()) {
            return bucket.file(record, name).await;
        }
        let path = self.store.path(entry.file()?, name);
        match tokio::fs::read(&path).await {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(Error::in_store(&path)),
        }
    }

    /// A failure is logged and kept by the entry, and returned in words fit for a viewer.
    pub(super) async fn load(self: &Arc<Self>, entry: &Arc<Entry>) -> Result<Arc<StoredTitle>> {
        let (library, entry) = (self.clone(), entry.clone());
        // In a task of its own, so that a long probe is not lost with a viewer who gives up.
        let load = tokio::spawn(async move {
            let mut open = entry.title.lock().await;
            if let Some(cause) = entry.standing.obstacle().filter(|_| entry.standing.report().0 == State::Failed) {
                return Err(Error::Unavailable(cause));
            }
            if let Some(title) = open.upgrade() {
                return Ok(title);
            }
            let title = library.read(&entry).await.map(Arc::new).map_err(|error| {
                entry.standing.fail(&entry.path, &error);
                Error::Unavailable(error.public_line())
            })?;
            *open = Arc::downgrade(&title);
            Ok(title)
        });
        load.await.map_err(|cause| Error::System(cause.into()))?
    }

    async fn read(&self, entry: &Arc<Entry>) -> Result<StoredTitle> {
        if let Some((record, plan)) = entry.record(self).await?.zip(entry.plan()) {
            let title = StoredTitle::fetch(&self.store, record, plan.clone(), entry.standing.clone()).await?;
            entry.standing.recover();
            return Ok(title);
        }
        let (store, recalled, max_lines) = (self.store.clone(), entry.clone(), self.max_lines);
        blocking(move || recalled.recall(&store, max_lines)).await?;
        let plan = match entry.plan() {
            Some(plan) => plan.clone(),
            None => self.probe(entry).await?,
        };
        let (store, entry) = (self.store.clone(), entry.clone());
        blocking(move || StoredTitle::open(&store, entry.file()?.clone(), plan, entry.standing.clone())).await
    }

    async fn probe(&self, entry: &Entry) -> Result<Arc<Plan>> {
        let _turn = self.probes.acquire().await;
        let (store, file, checked) = (self.store.clone(), entry.file()?.clone(), entry.file()?.clone());
        blocking(move || checked.check()).await?;
        let media = encode::probe(&file).await?;
        let media = blocking(move || store.record(&file, &media).map(|()| media)).await?;
        entry.standing.recover();
        Ok(entry.plan.get_or_init(|| Arc::new(Plan::new(media, self.max_lines))).clone())
    }
}

impl Health for SourceWatch {
    fn failure(&self) -> Option<Denial> {
        self.failure().map(|message| (ErrorKind::Store, message))
    }

    fn is_waiting(&self) -> bool {
        self.is_waiting()
    }
}
