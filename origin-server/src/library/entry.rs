//! One source file in one state, or one title in a bucket, and what is known of its title so far.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::Instant;

use tokio::sync::OnceCell;

use super::sidecars::Sidecar;
use super::{Library, lock};
use crate::store::{Bucket, Listed, Plan, Record, SourceFile, Standing, Store, StoredTitle, TrackName};
use crate::{Error, Result};

pub(crate) struct Entry {
    /// Any text, which may hold `/`.
    pub id: String,
    /// As the user would write it.
    pub path: PathBuf,
    pub(super) home: Home,
    pub standing: Arc<Standing>,
    pub(super) plan: OnceLock<Arc<Plan>>,
    record: OnceCell<Record>,
    /// Whether it has been uploaded from here, and whether the local copy has been removed since.
    pub(super) published: OnceLock<()>,
    pub(super) released: OnceLock<()>,
    /// Locked while the title is being opened.
    pub(super) title: tokio::sync::Mutex<Weak<StoredTitle>>,
    /// When a viewer last asked for it.
    pub(super) watched: Mutex<Option<Instant>>,
    /// Whether the store has been asked about it, and whether it has been probed and given its poster.
    pub(super) recalled: AtomicBool,
    pub(super) surveyed: AtomicBool,
    /// The subtitle files beside it, each with whether it is usable once that is known.
    sidecars: Mutex<Vec<(Sidecar, Arc<OnceLock<bool>>)>>,
}

pub(super) enum Home {
    Folder(SourceFile),
    Bucket(Listed),
}

impl Entry {
    pub(super) fn new(id: String, path: PathBuf, home: Home) -> Self {
        Self {
            id,
            path,
            home,
            record: OnceCell::new(),
            published: OnceLock::new(),
            released: OnceLock::new(),
            standing: Arc::default(),
            plan: OnceLock::new(),
            title: Default::default(),
            watched: Mutex::default(),
            recalled: false.into(),
            surveyed: false.into(),
            sidecars: Mutex::default(),
        }
    }

    pub(super) fn published(bucket: &Bucket, listed: Listed) -> Self {
        let entry = Self::new(listed.id.clone(), format!("{}/{}", bucket.url, listed.id).into(), Home::Bucket(listed));
        entry.standing.set_finished(true);
        entry
    }

    /// Its source, unless it is in a bucket.
    pub(super) fn file(&self) -> Result<&SourceFile> {
        if let Home::Folder(file) = &self.home { Ok(file) } else { Err(Error::Missing) }
    }

    /// What the bucket says of it, which gives it its plan; `None` if it is not in one.
    pub(super) async fn record(&self, library: &Library) -> Result<Option<&Record>> {
        let (Home::Bucket(listed), Some(bucket)) = (&self.home, &library.store.bucket) else { return Ok(None) };
        let record = self.record.get_or_try_init(|| bucket.record(listed)).await?;
        self.plan.get_or_init(|| {
            self.standing.recover();
            Arc::new(Plan::new(record.media.clone(), record.lines.min(library.max_lines)))
        });
        Ok(Some(record))
    }

    /// Its subtitle tracks: the source's own, and then those beside it.
    pub fn subtitle_names(&self) -> Vec<TrackName> {
        let within = self.plan().into_iter().flat_map(|plan| &plan.media.captions).map(|track| &track.name);
        let uploaded = self.record.get().into_iter().flat_map(|record| &record.sidecars);
        within.chain(uploaded).cloned().chain(self.sidecars().into_iter().map(|file| file.name)).collect()
    }

    /// `None` until it is probed.
    pub fn plan(&self) -> Option<&Arc<Plan>> {
        self.plan.get()
    }

    /// Takes the plan from the store, if an earlier probe has left one there. Blocks.
    pub(super) fn recall(&self, store: &Store, max_lines: u16) -> Result<()> {
        let (Home::Folder(file), None) = (&self.home, self.plan()) else { return Ok(()) };
        let recalled = store.recall(file).map(|media| {
            let Some(plan) = media.map(|media| Plan::new(media, max_lines)) else { return };
            self.plan.get_or_init(|| {
                self.standing.set_finished(store.is_finished(file, &plan));
                Arc::new(plan)
            });
        });
        self.recalled.store(true, Ordering::Release);
        recalled
    }

    /// Whether there is work to do on it, and nothing in the way.
    pub(super) fn needs_work(&self) -> bool {
        self.recalled.load(Ordering::Acquire) && !self.standing.is_finished() && self.standing.obstacle().is_none()
    }

    /// The subtitle files beside it that are known to be usable.
    pub fn sidecars(&self) -> Vec<Sidecar> {
        let sidecars = lock(&self.sidecars);
        sidecars.iter().filter(|(_, usable)| usable.get() == Some(&true)).map(|(sidecar, _)| sidecar.clone()).collect()
    }

    pub(super) fn set_sidecars(&self, found: Vec<Sidecar>) {
        let mut sidecars = lock(&self.sidecars);
        let known = |new: Sidecar| sidecars.iter().find(|old| old.0 == new).cloned().unwrap_or((new, Arc::default()));
        *sidecars = found.into_iter().map(known).collect();
    }

    /// Reads the subtitle files that are new. Blocks.
    pub(super) fn check_sidecars(&self) {
        let sidecars = lock(&self.sidecars).clone();
        for (sidecar, usable) in sidecars {
            usable.get_or_init(|| sidecar.is_usable());
        }
    }
}
