//! Brings the library's entries up with the folders. It reads no file, only the folders and each file's size and time.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use weir_store::{SourceFile, path_text};

use super::discover::{Discovery, Found, discover};
use super::entry::Home;
use super::left_out::LeftOut;
use super::links::Links;
use super::{Entry, Library, ids, sidecars};
use crate::Result;
use crate::error::blocking;

/// A new or changed file is taken to be whole once it has stayed the same for this long.
const QUIET: Duration = Duration::from_secs(2);
/// The same for a file that is there at the start, which should not hold up the link.
const QUIET_AT_START: Duration = Duration::from_millis(300);

pub(super) struct Scanner {
    pub library: Arc<Library>,
    paths: Vec<PathBuf>,
    /// Those of `paths` that exist, free of links.
    pub roots: Vec<PathBuf>,
    /// The id of each file, by its place as text. The store keeps a copy, so that ids outlast a restart.
    ids: BTreeMap<String, String>,
    /// The files that may still be growing, and since when each has been as it is.
    unsettled: HashMap<PathBuf, (SourceFile, Instant)>,
    /// The paths that could not be listed, each of which is logged once.
    unlisted: HashSet<PathBuf>,
    left_out: LeftOut,
}

impl Scanner {
    fn new(library: Arc<Library>, paths: Vec<PathBuf>) -> Self {
        let roots = paths.iter().filter_map(|path| fs::canonicalize(path).ok()).collect();
        let (ids, unsettled, unlisted, left_out) = Default::default();
        Self { library, paths, roots, ids, unsettled, unlisted, left_out }
    }

    /// Blocks.
    fn discover(&self) -> Discovery {
        // Anew each time, since a served folder may be mounted late.
        let links = Arc::new(Links::new(&self.paths, self.library.store.recipe.follow_links));
        *self.library.links.lock() = links.clone();
        discover(&self.paths, &links)
    }

    /// Lists every file as it is, and tells how many paths could not be listed.
    pub async fn once(library: &Arc<Library>, paths: &[PathBuf]) -> Result<usize> {
        let (library, paths) = (library.clone(), paths.to_vec());
        blocking(move || {
            let mut scanner = Self::new(library, paths);
            scanner.apply(scanner.discover(), |_| true);
            Ok(scanner.unlisted.len())
        })
        .await
    }

    /// Lists every file but those that are growing.
    pub async fn start(library: &Arc<Library>, paths: &[PathBuf]) -> Result<Self> {
        let (library, paths) = (library.clone(), paths.to_vec());
        blocking(move || {
            let mut scanner = Self::new(library, paths);
            let saved = fs::read(scanner.library.store.folder.ids_file(&scanner.roots)).ok();
            scanner.ids = saved.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
            let found = scanner.discover();
            let is_fresh = |found: &&Found| found.modified.elapsed().is_ok_and(|age| age < QUIET);
            let fresh: Vec<_> = found.files.iter().filter(is_fresh).map(|found| found.file.clone()).collect();
            if !fresh.is_empty() {
                std::thread::sleep(QUIET_AT_START);
            }
            let has_changed = |file: &SourceFile| matches!(file.check(), Err(weir_store::Error::SourceChanged));
            let growing: HashSet<_> = fresh.iter().filter(|file| has_changed(file)).map(SourceFile::path).collect();
            if scanner.apply(found, |file| !growing.contains(file.path())) {
                scanner.save_ids();
            }
            Ok(scanner)
        })
        .await
    }

    pub fn has_folder(&self) -> bool {
        self.roots.iter().any(|root| root.is_dir())
    }

    /// Whether some file is not whole yet.
    pub fn is_waiting(&self) -> bool {
        !self.unsettled.is_empty()
    }

    /// Looks again. Blocks.
    pub fn scan(&mut self, is_being_written: impl Fn(&Path) -> bool) {
        let earlier = self.unsettled.clone();
        let is_whole = |file: &SourceFile| {
            let is_quiet = |(known, since): &(SourceFile, Instant)| known == file && since.elapsed() >= QUIET;
            earlier.get(file.path()).is_some_and(is_quiet) && !is_being_written(file.path())
        };
        if self.apply(self.discover(), is_whole) {
            self.save_ids();
        }
        self.library.recall_all();
    }

    /// Tells whether the ids have changed. A file that has changed keeps its old entry until it is whole again.
    fn apply(&mut self, mut discovery: Discovery, is_whole: impl Fn(&SourceFile) -> bool) -> bool {
        let sidecars = sidecars::find(&mut discovery, &self.library.links());
        let Discovery { files, left_out, failures, .. } = discovery;
        self.left_out.log(left_out);
        for (path, error) in failures.iter().filter(|(path, _)| !self.unlisted.contains(path)) {
            // Quoted, so that a name can hold neither a line break nor a terminal's escape.
            tracing::error!("{path:?}: {error}");
        }
        self.unlisted = failures.into_iter().map(|(path, _)| path).collect();
        let keys: Vec<_> = files.iter().map(|found| path_text(&found.place)).collect();
        let named =
            files.iter().zip(&keys).map(|(found, key)| (found.name.as_path(), self.ids.get(key).map(String::as_str)));
        let ids = ids::assign(&named.collect::<Vec<_>>());

        let listed = self.library.lists.lock().found.clone();
        let (earlier, mut entries) = (std::mem::take(&mut self.unsettled), BTreeMap::new());
        for ((found, id), beside) in files.iter().zip(&ids).zip(sidecars) {
            let mut entry =
                listed.get(id).filter(|entry| entry.file().is_ok_and(|file| file.path() == found.file.path())).cloned();
            if entry.as_ref().is_none_or(|entry| entry.file().ok() != Some(&found.file)) {
                if is_whole(&found.file) {
                    entry =
                        Some(Arc::new(Entry::new(id.clone(), found.path.clone(), Home::Folder(found.file.clone()))));
                } else {
                    let known = earlier.get(found.file.path()).filter(|known| known.0 == found.file).cloned();
                    self.unsettled
                        .insert(found.file.path().into(), known.unwrap_or((found.file.clone(), Instant::now())));
                }
            }
            if let Some(entry) = entry {
                entry.set_sidecars(beside);
                entries.insert(id.clone(), entry);
            }
        }
        self.library.update(|lists| lists.found = entries);

        // The files of a folder that cannot be read for now keep their ids.
        let mut known = if self.unlisted.is_empty() { BTreeMap::new() } else { self.ids.clone() };
        known.extend(keys.into_iter().zip(ids));
        std::mem::replace(&mut self.ids, known) != self.ids
    }

    fn save_ids(&self) {
        let (store, json) = (&self.library.store.folder, serde_json::to_vec(&self.ids).unwrap_or_default());
        if self.has_folder()
            && let Err(error) = store.draft().and_then(|draft| draft.put(&store.ids_file(&self.roots), &json))
        {
            let error = crate::Error::from(error);
            tracing::warn!("files that share a stem may get other ids at the next start: {error}");
        }
    }
}
