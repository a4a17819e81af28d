//! One source file in one state, and what is known of its title so far.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::Instant;

use super::lock;
use super::sidecars::Sidecar;
use crate::Result;
use crate::store::{Plan, SourceFile, Standing, Store, StoredTitle};

pub(crate) struct Entry {
    /// Any text, which may hold `/`.
    pub id: String,
    /// As the user would write it.
    pub path: PathBuf,
    pub file: SourceFile,
    pub standing: Arc<Standing>,
    pub(super) plan: OnceLock<Arc<Plan>>,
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

impl Entry {
    pub(super) fn new(id: String, path: PathBuf, file: SourceFile) -> Self {
        Self {
            id,
            path,
            file,
            standing: Arc::default(),
            plan: OnceLock::new(),
            title: Default::default(),
            watched: Mutex::default(),
            recalled: false.into(),
            surveyed: false.into(),
            sidecars: Mutex::default(),
        }
    }

    /// `None` until it is probed.
    pub fn plan(&self) -> Option<&Arc<Plan>> {
        self.plan.get()
    }

    /// Takes the plan from the store, if an earlier probe has left one there. Blocks.
    pub(super) fn recall(&self, store: &Store, max_lines: u16) -> Result<()> {
        if self.plan().is_some() {
            return Ok(());
        }
        let recalled = store.recall(&self.file).map(|media| {
            let Some(plan) = media.map(|media| Plan::new(media, max_lines)) else { return };
            self.plan.get_or_init(|| {
                self.standing.set_finished(store.is_finished(&self.file, &plan));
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
