//! One source file in one state, or one title in a bucket, and what is known of its title so far.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Instant;

use tokio::sync::OnceCell;
use tracing_mutex::parkinglot::Mutex;
use weir_media::{Plan, SubtitleFlags, TrackName};
use weir_store::names::FRAME_INDEX_FILE;
use weir_store::{Bucket, Listed, Record, SourceFile};

use super::sidecars::Sidecar;
use super::store::{Status, Store, StoredTitle};
use super::{Library, order, slides};
use crate::{Error, Result};

pub(super) struct Entry {
    /// Any text, which may hold `/`.
    pub id: String,
    /// Its key in natural order.
    pub order: Vec<u8>,
    /// As the user would write it.
    pub path: PathBuf,
    pub home: Home,
    pub status: Arc<Status>,
    pub plan: OnceLock<Arc<Plan>>,
    pub version: OnceLock<String>,
    record: OnceCell<Record>,
    pub slides: slides::Cache,
    /// Whether it has been uploaded from here, and whether the local copy has been removed since.
    pub published: OnceLock<()>,
    pub released: OnceLock<()>,
    /// Locked while the title is being opened.
    pub title: tokio::sync::Mutex<Weak<StoredTitle>>,
    /// When a viewer last asked for it.
    pub watched: Mutex<Option<Instant>>,
    /// Whether the store has been asked about it, and whether it has been probed and given its poster.
    pub recalled: AtomicBool,
    pub surveyed: AtomicBool,
    /// The subtitle files beside it, each with whether it is usable once that is known.
    sidecars: Mutex<Vec<(Sidecar, Arc<OnceLock<bool>>)>>,
}

pub(super) enum Home {
    Folder(SourceFile),
    Bucket(Listed),
}

impl Entry {
    pub fn new(id: String, path: PathBuf, home: Home) -> Self {
        Self {
            order: order::key(&id),
            id,
            path,
            home,
            record: OnceCell::new(),
            slides: Default::default(),
            published: OnceLock::new(),
            released: OnceLock::new(),
            status: Arc::default(),
            plan: OnceLock::new(),
            version: OnceLock::new(),
            title: Default::default(),
            watched: Mutex::default(),
            recalled: false.into(),
            surveyed: false.into(),
            sidecars: Mutex::default(),
        }
    }

    pub fn published(bucket: &Bucket, listed: Listed) -> Self {
        let entry = Self::new(listed.id.clone(), format!("{}/{}", bucket.url, listed.id).into(), Home::Bucket(listed));
        entry.status.set_finished(true);
        entry.status.set_refined(true);
        entry
    }

    /// Its source, unless it is in a bucket.
    pub fn file(&self) -> Result<&SourceFile> {
        if let Home::Folder(file) = &self.home { Ok(file) } else { Err(Error::Missing) }
    }

    /// What the bucket says of it, which gives it its plan; `None` if it is not in one.
    pub async fn record(&self, library: &Library) -> Result<Option<&Record>> {
        let (Home::Bucket(listed), Some(bucket)) = (&self.home, &library.store.bucket) else { return Ok(None) };
        let record = self.record.get_or_try_init(|| bucket.record(listed)).await?;
        self.plan.get_or_init(|| {
            self.status.recover();
            let plan = library.store.recipe.plan_published(record, library.max_height);
            self.status.set_ladders(plan.codecs().collect());
            Arc::new(plan)
        });
        Ok(Some(record))
    }

    /// Its subtitle tracks: the source's own, and then those beside it.
    pub fn subtitles(&self) -> Vec<(TrackName, SubtitleFlags)> {
        let within = self.plan().into_iter().flat_map(|plan| {
            let tracks = plan.media.subtitles.iter().map(|track| (track, plan.media.subtitle_flags(track)));
            tracks.map(|(track, flags)| (track.name.flagged(flags), flags))
        });
        let uploaded = self.record.get().into_iter().flat_map(|record| record.sidecars.clone());
        let beside = uploaded.chain(self.sidecars().into_iter().map(|file| file.name));
        within.chain(beside.map(|name| (name.clone(), SubtitleFlags::of_words(&name.title)))).collect()
    }

    /// `None` until it is probed.
    pub fn plan(&self) -> Option<&Arc<Plan>> {
        self.plan.get()
    }

    /// Takes the plan from the store, if an earlier probe has left one there. Blocks.
    pub fn recall(&self, store: &Store, max_height: u16) -> Result<()> {
        let (Home::Folder(file), None) = (&self.home, self.plan()) else { return Ok(()) };
        let recalled = store.folder.recall(file).map(|media| {
            let Some(media) = media.filter(|media| !store.recipe.upgrades(media)) else { return };
            self.plan.get_or_init(|| {
                let plan = store.recipe.plan(media, max_height);
                let ladders = store.folder.whole_ladders(file, &plan);
                let has_index =
                    plan.original_rendition().is_none() || store.folder.folder_of(file).join(FRAME_INDEX_FILE).exists();
                self.status.set_finished(store.folder.is_finished(file, &plan));
                self.status.set_refined(has_index && ladders.len() == plan.codecs().count());
                self.status.set_ladders(ladders);
                Arc::new(plan)
            });
        });
        self.recalled.store(true, Ordering::Release);
        Ok(recalled?)
    }

    /// Whether there is work to do on it, and nothing in the way.
    pub fn needs_work(&self) -> bool {
        self.recalled.load(Ordering::Acquire) && !self.status.is_refined() && self.status.blocker().is_none()
    }

    /// The subtitle files beside it that are known to be usable.
    pub fn sidecars(&self) -> Vec<Sidecar> {
        let sidecars = self.sidecars.lock();
        sidecars.iter().filter(|(_, usable)| usable.get() == Some(&true)).map(|(sidecar, _)| sidecar.clone()).collect()
    }

    pub fn set_sidecars(&self, found: Vec<Sidecar>) {
        let mut sidecars = self.sidecars.lock();
        let known = |new: Sidecar| sidecars.iter().find(|old| old.0 == new).cloned().unwrap_or((new, Arc::default()));
        *sidecars = found.into_iter().map(known).collect();
    }

    /// Reads the subtitle files that are new. Blocks.
    pub fn check_sidecars(&self) {
        let sidecars = self.sidecars.lock().clone();
        for (sidecar, usable) in sidecars {
            usable.get_or_init(|| sidecar.is_usable());
        }
    }
}
