//! The titles that an origin serves, by id.

mod discover;
mod ids;
mod open;
mod progress;
mod sidecars;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use self::progress::Progress;
use crate::encode::{encode, rung_count};
use crate::error::blocking;
use crate::store::{SourceFile, Store, StoredTitle};
use crate::{Error, Result};

/// The playable titles.
#[derive(Default)]
pub struct Library {
    titles: BTreeMap<String, Arc<StoredTitle>>,
    sources: BTreeMap<String, PathBuf>,
    failed: usize,
}

impl Library {
    /// Opens every file under `paths`, encoding those that `store` lacks with rungs of up to `max_lines`. A file that
    /// fails is logged and left out. Dropping the future stops the encoder.
    pub async fn prepare(paths: &[PathBuf], store: &Store, max_lines: u16) -> Result<Self> {
        let paths = paths.to_vec();
        let (sidecars, found) = blocking(move || {
            let found = discover::discover(&paths);
            Ok((sidecars::find(&found.files), found))
        })
        .await?;
        let mut library = Self::default();
        for (path, error) in &found.failures {
            library.leave_out(path, error);
        }
        let ids = ids::assign(&found.files.iter().map(|file| file.name.as_path()).collect::<Vec<_>>());
        for (number, ((file, id), sidecars)) in found.files.iter().zip(ids).zip(sidecars).enumerate() {
            let label = format!("encoding {id:?} ({} of {})", number + 1, found.files.len());
            match prepare_title(&id, &file.path, store, max_lines, label).await {
                Ok(mut title) => {
                    title.subtitles.extend(sidecars);
                    library.sources.insert(id.clone(), file.path.clone());
                    library.titles.insert(id, Arc::new(title));
                }
                Err(error) => library.leave_out(&file.path, &error),
            }
        }
        Ok(library)
    }

    /// The title with this id.
    pub fn get(&self, id: &str) -> Option<Arc<StoredTitle>> {
        self.titles.get(id).cloned()
    }

    /// Whether a title has this id.
    pub fn has(&self, id: &str) -> bool {
        self.titles.contains_key(id)
    }

    /// The file that the title with this id is made from.
    pub fn source_path(&self, id: &str) -> Option<PathBuf> {
        self.sources.get(id).cloned()
    }

    /// Every title, in order of id.
    pub fn titles(&self) -> Vec<Arc<StoredTitle>> {
        self.titles.values().cloned().collect()
    }

    /// The page to open first: the only title's, or else the library's.
    pub fn entry_path(&self) -> String {
        match self.titles().as_slice() {
            [only] => format!("/watch/{}", only.url_id()),
            _ => "/".into(),
        }
    }

    /// How many files and folders were left out.
    pub fn failed(&self) -> usize {
        self.failed
    }

    fn leave_out(&mut self, path: &Path, error: &Error) {
        // Quoted, so that a name can hold neither a line break nor a terminal's escape.
        tracing::error!("{path:?}: {error}");
        self.failed += 1;
    }
}

async fn prepare_title(id: &str, path: &Path, store: &Store, max_lines: u16, label: String) -> Result<StoredTitle> {
    let (owned_id, path, owned_store) = (id.to_owned(), path.to_owned(), store.clone());
    let (source, stored) = blocking(move || {
        let source = SourceFile::inspect(&path)?;
        let stored = owned_store.find(&owned_id, &source, |size| rung_count(size, max_lines))?;
        Ok((source, stored))
    })
    .await?;
    if let Some(title) = stored {
        return Ok(title);
    }

    let started = Instant::now();
    let (owned_id, drafting, publishing) = (id.to_owned(), store.clone(), store.clone());
    let draft = blocking(move || drafting.draft()).await?;
    let mut progress = Progress::new(label);
    let index = encode(&source, draft.folder(), max_lines, move |done, total| progress.show(done, total)).await?;
    let title = blocking(move || publishing.publish(&owned_id, &source, draft, &index)).await?;
    tracing::info!("prepared {id:?} in {:.1} s", started.elapsed().as_secs_f64());
    Ok(title)
}
