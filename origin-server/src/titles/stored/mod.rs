//! The library of stored titles, by id. `scan` and `watch` keep the list up with the folders; a title is probed
//! when it is first wanted; and `work` encodes what viewers wait for, and then the rest. `title` serves one.

mod bucket;
mod discover;
mod download;
mod entry;
mod hls;
mod ids;
mod left_out;
mod links;
mod mux;
mod open;
mod order;
mod scan;
mod sidecars;
mod slides;
mod store;
mod subtitles;
mod title;
mod version;
mod watch;
mod work;

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::timeout;
use tracing_mutex::parkinglot::Mutex;

use self::entry::{Entry, Home};
use self::links::Links;
use self::scan::Scanner;

pub(crate) use self::store::{DEFAULT_LEASE, Recipe};
pub use self::store::{SourceWatch, Store, StoreSource, StoredTitle};
use super::url_id;
use crate::{Error, Result};

/// The longest that the start waits for the store's record of each title, and for the probe of a file named outright.
const RECALL_TIMEOUT: Duration = Duration::from_millis(200);
const PROBE_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_PROBES: usize = 4;

/// The titles, in whatever state.
pub struct Library {
    store: Store,
    max_height: u16,
    /// What is served: `lists` merged.
    entries: Mutex<Entries>,
    /// The same in natural order.
    ordered: Mutex<Vec<Arc<Entry>>>,
    lists: Mutex<Lists>,
    links: Mutex<Arc<Links>>,
    /// The titles last asked for, which stay open between requests.
    recent: Mutex<VecDeque<Arc<StoredTitle>>>,
    probes: Semaphore,
    /// Tells the background work that there are other entries, or other viewers.
    changed: tokio::sync::watch::Sender<()>,
}

type Entries = BTreeMap<String, Arc<Entry>>;

/// The files in the folders, and the titles in the bucket.
#[derive(Default)]
struct Lists {
    found: Entries,
    published: Entries,
}

impl Lists {
    /// The bucket's title of a file as it is now.
    fn copy_of(&self, found: &Entry) -> Option<&Arc<Entry>> {
        let is_same = |published: &&Arc<Entry>| match (&published.home, &found.home) {
            (Home::Bucket(listed), Home::Folder(file)) => listed.edition == file.edition(),
            _ => false,
        };
        self.published.get(&found.id).filter(is_same)
    }
}

impl Library {
    async fn new(store: &Store, max_height: u16) -> Result<Arc<Self>> {
        let library = Self {
            store: store.clone(),
            max_height,
            entries: Mutex::default(),
            ordered: Mutex::default(),
            lists: Mutex::default(),
            links: Mutex::default(),
            recent: Mutex::default(),
            probes: Semaphore::new(MAX_PROBES),
            changed: Default::default(),
        };
        if let Some(bucket) = &store.bucket {
            bucket::list(&library, bucket).await?;
        }
        Ok(Arc::new(library))
    }

    /// Lists the files under `paths`. For as long as the runtime lasts, it follows them and encodes what `store` lacks,
    /// with rungs of up to `max_height`.
    pub async fn start(paths: &[PathBuf], store: &Store, max_height: u16) -> Result<Arc<Self>> {
        let library = Self::new(store, max_height).await?;
        let scanner = Scanner::start(&library, paths).await?;
        let is_fixed = !paths.is_empty() && !scanner.has_folder() && store.bucket.is_none();
        let is_awaited = scanner.is_waiting();
        let recalling = library.clone();
        let _ = timeout(RECALL_TIMEOUT, tokio::task::spawn_blocking(move || recalling.recall_all())).await;
        if is_fixed && !is_awaited && timeout(PROBE_TIMEOUT, library.has_playable()).await == Ok(false) {
            return Err(Error::NothingPlayable);
        }
        tokio::spawn(watch::follow(scanner));
        tokio::spawn(work::run(library.clone()));
        if let Some(bucket) = &store.bucket {
            tokio::spawn(bucket::follow(library.clone(), bucket.clone()));
        }
        Ok(library)
    }

    /// Encodes all that `store` lacks of the files under `paths`. A file that fails is logged, and does not stop the
    /// rest. Dropping the future stops the encoder.
    pub async fn prepare(paths: &[PathBuf], store: &Store, max_height: u16) -> Result<Arc<Self>> {
        let library = Self::new(store, max_height).await?;
        let unlisted = Scanner::once(&library, paths).await?;
        let failed = unlisted + work::finish_all(&library).await;
        match library.file_count() + unlisted {
            0 => Err(Error::NothingPlayable),
            total if failed > 0 => Err(Error::SomeFailed { failed, total }),
            _ => Ok(library),
        }
    }

    /// Whether a title has this id.
    pub fn has(&self, id: &str) -> bool {
        self.entries.lock().contains_key(id)
    }

    /// The file that the title with this id is made from.
    pub fn source_path(&self, id: &str) -> Option<PathBuf> {
        Some(self.lists.lock().found.get(id)?.path.clone())
    }

    /// The page to open first: the only title's, or else the library's.
    pub fn entry_path(&self) -> String {
        match self.entries().as_slice() {
            [only] => format!("/watch/{}", url_id(&only.id)),
            _ => "/".into(),
        }
    }

    fn entry(&self, id: &str) -> Option<Arc<Entry>> {
        self.entries.lock().get(id).cloned()
    }

    /// In natural order.
    fn entries(&self) -> Vec<Arc<Entry>> {
        self.ordered.lock().clone()
    }

    fn links(&self) -> Arc<Links> {
        self.links.lock().clone()
    }

    /// How many are files in the folders.
    pub(crate) fn file_count(&self) -> usize {
        self.lists.lock().found.len()
    }

    fn found(&self) -> Vec<Arc<Entry>> {
        self.lists.lock().found.values().cloned().collect()
    }

    /// A file is served from its own entry, unless the bucket has that very file's title.
    fn update(&self, change: impl FnOnce(&mut Lists)) {
        let mut lists = self.lists.lock();
        change(&mut lists);
        let own = lists.found.iter().filter(|(_, found)| lists.copy_of(found).is_none());
        let merged: Entries =
            lists.published.iter().chain(own).map(|(id, entry)| (id.clone(), entry.clone())).collect();
        let mut ordered: Vec<_> = merged.values().cloned().collect();
        ordered.sort_by(|a, b| a.order.cmp(&b.order));
        *self.entries.lock() = merged;
        *self.ordered.lock() = ordered;
    }

    fn copy_of(&self, found: &Entry) -> Option<Arc<Entry>> {
        self.lists.lock().copy_of(found).cloned()
    }

    /// Learns what the store knows of each new entry, and which of its subtitle files are usable. Blocks.
    fn recall_all(&self) {
        let entries = self.found();
        for entry in entries.iter().filter(|entry| !entry.recalled.load(Ordering::Acquire)) {
            if let Err(error) = entry.recall(&self.store, self.max_height) {
                entry.status.fail(&entry.path, &error);
            }
        }
        self.changed.send_replace(());
        entries.iter().for_each(|entry| entry.check_sidecars());
    }

    async fn has_playable(self: &Arc<Self>) -> bool {
        for entry in self.entries() {
            if entry.plan().is_some() || self.load(&entry).await.is_ok() {
                return true;
            }
        }
        false
    }
}
