//! The store in a folder: a subfolder for each title, which holds its index, its tracks and its stills.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{FlockOperation, flock};
use weir_media::codec::VideoCodec;
use weir_media::{Plan, Source};

use crate::files::{children, discard, names_in};
use crate::index::{INDEX_FILE, Index, VERSION, Versioned, read_versioned};
use crate::{Draft, Error, Result, SourceFile, hash, names, path_text};

const VERSION_FILE: &str = "weir-store.json";
pub(crate) const TITLES_FOLDER: &str = "titles";
const DRAFTS_FOLDER: &str = "weir-drafts";
const IDS_FOLDER: &str = "weir-ids";

#[derive(Clone)]
pub struct Folder {
    root: Arc<Path>,
}

impl Folder {
    /// Opens the store at `root`, making it if there is none.
    pub fn open(root: &Path) -> Result<Self> {
        let root = fs::create_dir_all(root).and_then(|()| fs::canonicalize(root)).map_err(Error::io(root))?;
        let version_file = root.join(VERSION_FILE);
        if !version_file.exists() {
            write_version(&root, &version_file).map_err(Error::io(&root))?;
        }
        read_versioned::<Versioned>(&version_file).map_err(|error| match error {
            Error::Damaged { path, cause } => Error::NotAStore { path, cause },
            error => error,
        })?;
        Ok(Self { root: root.into() })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Whether a folder is part of some store, so that its files must not be taken for sources.
    pub fn owns(folder: &Path) -> bool {
        (folder.ends_with(TITLES_FOLDER) || folder.ends_with(DRAFTS_FOLDER))
            && folder.with_file_name(VERSION_FILE).exists()
    }

    /// What a probe of `file`, as it is now, has found. Blocks.
    pub fn recall(&self, file: &SourceFile) -> Result<Option<Source>> {
        let folder = self.folder_of(file);
        match Index::read(&folder) {
            Err(damage @ Error::Damaged { .. }) => {
                tracing::warn!("{damage}");
                Ok(None)
            }
            read => Ok(read?.map(|index| index.media)),
        }
    }

    /// Starts the title of `file`, and discards those made before the file changed. Blocks.
    pub fn record(&self, file: &SourceFile, media: &Source) -> Result<()> {
        file.check()?;
        let folder = self.folder_of(file);
        self.draft()?.put(&folder.join(INDEX_FILE), &Index::encode(file, media)?)?;
        children(folder.parent().unwrap_or(&folder)).filter(|other| *other != folder).for_each(|stale| discard(&stale));
        Ok(())
    }

    /// Removes a title from the folder. Blocks.
    pub fn forget(&self, file: &SourceFile) {
        self.folder_of(file).parent().into_iter().for_each(discard);
    }

    /// Whether every file of a title is there, and no piece is left to join. Blocks.
    pub fn is_finished(&self, file: &SourceFile, plan: &Plan) -> bool {
        names_in(&self.folder_of(file)).is_ok_and(|names| names::is_finished(plan, &names))
    }

    /// The efficient ladders of a title that are whole. Blocks.
    pub fn whole_ladders(&self, file: &SourceFile, plan: &Plan) -> Vec<VideoCodec> {
        names::whole_ladders(plan, &names_in(&self.folder_of(file)).unwrap_or_default())
    }

    /// Where the ids of the files under these paths are kept.
    pub fn ids_file(&self, roots: &[PathBuf]) -> PathBuf {
        let roots: Vec<_> = roots.iter().map(|root| path_text(root)).collect();
        self.root.join(IDS_FOLDER).join(hash(roots.join("\n").as_bytes(), 16) + ".json")
    }

    /// Blocks.
    pub fn draft(&self) -> Result<Draft> {
        Draft::start(&self.root.join(DRAFTS_FOLDER))
    }

    /// The right to finish a title, while the file is held; `None` if another process has it. Blocks.
    pub fn lock(&self, file: &SourceFile, media: &Source) -> Result<Option<File>> {
        let path = self.folder_of(file);
        // The folder may have been removed to free its space.
        if !path.join(INDEX_FILE).exists() {
            self.record(file, media)?;
        }
        let folder = File::open(&path).map_err(Error::io(&path))?;
        let taken = flock(&folder, FlockOperation::NonBlockingLockExclusive) == Err(rustix::io::Errno::WOULDBLOCK);
        Ok((!taken).then_some(folder))
    }

    /// Where a title's files lie, or will.
    pub fn folder_of(&self, file: &SourceFile) -> PathBuf {
        self.root.join(TITLES_FOLDER).join(file.folder_name())
    }
}

/// By a rename, so that a process starting at the same moment never reads half of it.
fn write_version(root: &Path, path: &Path) -> io::Result<()> {
    let unfinished = root.join(format!(".{VERSION_FILE}.{}", std::process::id()));
    let mut file = File::create(&unfinished)?;
    file.write_all(&serde_json::to_vec(&Versioned { version: VERSION })?)?;
    file.sync_all()?;
    fs::rename(unfinished, path)
}
