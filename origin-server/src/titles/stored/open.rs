//! Opens a title, probing its source if that has not been done.

use std::sync::{Arc, Weak};
use std::time::Instant;

use tokio::sync::MutexGuard;
use weir_media::Plan;
use weir_store::StoredTrack;

use super::{Entry, Library, StoredTitle};
use crate::error::blocking;
use crate::titles::description::State;
use crate::{Error, Result};

/// How many titles keep their tables in memory when nobody is reading them.
const MAX_RECENT: usize = 16;

impl Library {
    /// The title with this id, for a viewer: what it lacks is encoded before other titles are. `None` if there is none.
    pub async fn title(self: &Arc<Self>, id: &str) -> Option<Result<Arc<StoredTitle>>> {
        Some(self.watch(&self.entry(id)?).await)
    }

    /// As [`Self::title`].
    pub(super) async fn watch(self: &Arc<Self>, entry: &Arc<Entry>) -> Result<Arc<StoredTitle>> {
        *entry.watched.lock() = Some(Instant::now());
        let title = self.load(entry).await?;
        title.mark_watched();
        if !entry.status.is_refined() {
            self.changed.send_replace(());
        }
        let mut recent = self.recent.lock();
        recent.retain(|other| !Arc::ptr_eq(other, &title));
        recent.truncate(MAX_RECENT - 1);
        recent.push_front(title.clone());
        Ok(title)
    }

    /// Closes a title, unless someone is reading it. It stays closed while the guard is held.
    pub(super) async fn close<'a>(&self, entry: &'a Entry) -> Option<MutexGuard<'a, Weak<StoredTitle>>> {
        let open = entry.title.lock().await;
        self.recent.lock().retain(|title| !std::ptr::eq(Arc::as_ptr(title), open.as_ptr()));
        (open.strong_count() == 0).then_some(open)
    }

    /// One of a title's stills or stored subtitle files, if it has been made.
    pub(super) async fn file(&self, entry: &Entry, name: &str) -> Result<Option<Vec<u8>>> {
        if let Some((record, bucket)) = entry.record(self).await?.zip(self.store.bucket.as_ref()) {
            return Ok(bucket.file(record, name).await?);
        }
        let path = self.store.folder.folder_of(entry.file()?).join(name);
        match tokio::fs::read(&path).await {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(|cause| Error::Store { path, cause }),
        }
    }

    /// A failure is logged and kept by the entry, and returned in words fit for a viewer.
    pub(super) async fn load(self: &Arc<Self>, entry: &Arc<Entry>) -> Result<Arc<StoredTitle>> {
        let (library, entry) = (self.clone(), entry.clone());
        // In a task of its own, so that a long probe is not lost with a viewer who gives up.
        let load = crate::runtime::background().spawn(async move {
            let mut open = entry.title.lock().await;
            if let Some(cause) = entry.status.blocker().filter(|_| entry.status.report().0 == State::Failed) {
                return Err(Error::Unavailable(cause));
            }
            if let Some(title) = open.upgrade() {
                return Ok(title);
            }
            let title = library.read(&entry).await.map(Arc::new).map_err(|error| {
                entry.status.fail(&entry.path, &error);
                Error::Unavailable(error.public_line())
            })?;
            *open = Arc::downgrade(&title);
            Ok(title)
        });
        load.await.map_err(|cause| Error::System(cause.into()))?
    }

    async fn read(&self, entry: &Arc<Entry>) -> Result<StoredTitle> {
        if let (Some(record), Some(plan), Some(bucket)) = (entry.record(self).await?, entry.plan(), &self.store.bucket)
        {
            let (tracks, url) = (StoredTrack::fetch_all(bucket, record, plan).await?, bucket.url.as_str().into());
            entry.status.recover();
            return Ok(StoredTitle::new(&self.store, (None, url), plan.clone(), entry.status.clone(), tracks));
        }
        let (store, recalled, max_height) = (self.store.clone(), entry.clone(), self.max_height);
        blocking(move || recalled.recall(&store, max_height)).await?;
        let plan = match entry.plan() {
            Some(plan) => plan.clone(),
            None => self.probe(entry).await?,
        };
        let (file, folder) = (entry.file()?.clone(), self.store.folder.folder_of(entry.file()?));
        let tracks = StoredTrack::all_in(&folder, &plan);
        let title = StoredTitle::new(&self.store, (Some(file), folder), plan, entry.status.clone(), tracks);
        blocking(move || title.refresh().map(|()| title)).await
    }

    async fn probe(&self, entry: &Entry) -> Result<Arc<Plan>> {
        let _turn = self.probes.acquire().await;
        let (folder, file) = (self.store.folder.clone(), entry.file()?.clone());
        let (store, moved) = (folder.clone(), file.clone());
        let known = blocking(move || {
            moved.check()?;
            Ok(store.recall(&moved)?.map_or_else(|| store.adopt(&moved), |media| Ok(Some(media)))?)
        });
        let media = match known.await? {
            Some(media) if !self.store.recipe.upgrades(&media) => media,
            known => {
                let probed = weir_ffmpeg::file::probe(file.path(), file.size()).await?;
                blocking(move || {
                    let upgraded = known.map(|known| known.upgraded(&probed));
                    if let Some(None) = upgraded {
                        tracing::info!("{:?} is encoded again, since part of it had been missed", file.path());
                        folder.forget(&file);
                    }
                    let media = upgraded.flatten().unwrap_or(probed);
                    Ok(folder.record(&file, &media).map(|()| media)?)
                })
                .await?
            }
        };
        entry.status.recover();
        Ok(entry.plan.get_or_init(|| Arc::new(self.store.recipe.plan(media, self.max_height))).clone())
    }
}
