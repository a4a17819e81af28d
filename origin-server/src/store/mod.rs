//! Encoded titles on disk, whole or in pieces, and the way from there to frames. `docs/store.md` gives the format.

mod boxes;
mod bucket;
mod cache;
mod demand;
mod draft;
mod fragment;
mod frames;
mod index;
mod key;
mod layout;
mod name;
mod plan;
mod rate;
mod reel;
mod source;
mod space;
mod standing;
mod table;
mod title;
mod track;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs, io};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

pub(crate) use self::boxes::{Packet, write_fragment, write_header};
pub(crate) use self::bucket::{Attachment, Bucket, Listed, Record};
use self::cache::SegmentCache;
pub(crate) use self::demand::{Demands, Gap, Reader, Urgency};
pub(crate) use self::draft::Draft;
pub(crate) use self::fragment::{parse_header, samples, track_id};
use self::index::{Index, Versioned, read_versioned};
pub(crate) use self::key::{SourceFile, hash, path_text};
pub(crate) use self::layout::{Layout, TrackId};
pub(crate) use self::name::TrackName;
pub(crate) use self::plan::{Plan, Thumbnails};
pub(crate) use self::rate::ExactRate;
pub(crate) use self::reel::{Fragment, MAX_PIECE_FRAGMENTS};
pub use self::source::{SourceWatch, StoreSource};
pub(crate) use self::space::Condition;
pub(crate) use self::standing::{Standing, State};
pub(crate) use self::table::MAX_FRAGMENT_BYTES;
pub use self::title::StoredTitle;
pub(crate) use self::track::StoredTrack;
use crate::encode::Source;
use crate::{Error, Result};

/// The newest format that this build reads, and the one that it writes.
const VERSION: u32 = 1;
const VERSION_FILE: &str = "weir-store.json";
const TITLES_FOLDER: &str = "titles";
const DRAFTS_FOLDER: &str = "weir-drafts";
const IDS_FOLDER: &str = "weir-ids";
pub(crate) const POSTER_FILE: &str = "poster.jpg";
pub(crate) const THUMBNAILS_FILE: &str = "thumbnails.jpg";
/// Of all stored sound, in hertz.
pub(crate) const SAMPLE_RATE: u32 = 48_000;
const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub(crate) fn subtitle_file(number: usize) -> String {
    format!("subtitles-{number}.vtt")
}

/// A title's id, escaped for a URL's path. That is safe in HTML and in headers too.
pub(crate) fn url_id(id: &str) -> String {
    utf8_percent_encode(id, ESCAPED_IN_PATHS).to_string()
}

/// A folder of encoded titles. Clones share one segment cache, and one list of what readers wait for.
#[derive(Clone)]
pub struct Store {
    root: Arc<Path>,
    cache: Arc<SegmentCache>,
    pub(crate) demands: Arc<Demands>,
    /// If there is one, finished titles are moved there, and the folder holds only those under way.
    pub(crate) bucket: Option<Arc<Bucket>>,
}

impl Store {
    /// `weir` in the user's cache folder.
    pub fn default_root() -> Result<PathBuf> {
        let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
        let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
        Ok(chosen.or_else(|| Some(env::home_dir()?.join(in_home))).ok_or(Error::NoCacheFolder)?.join("weir"))
    }

    /// Opens the store at `root`, making it if there is none.
    pub fn open(root: &Path) -> Result<Self> {
        let root = fs::create_dir_all(root).and_then(|()| fs::canonicalize(root)).map_err(Error::in_store(root))?;
        let version_file = root.join(VERSION_FILE);
        if !version_file.exists() {
            write_version(&root, &version_file).map_err(Error::in_store(&root))?;
        }
        read_versioned::<Versioned>(&version_file).map_err(|error| match error {
            Error::Damaged { path, cause } => Error::NotAStore { path, cause },
            error => error,
        })?;
        Ok(Self { root: root.into(), cache: Arc::new(SegmentCache::new()), demands: Arc::default(), bucket: None })
    }

    /// Where it lies.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Whether a folder is part of some store, so that its files must not be taken for sources.
    pub(crate) fn owns(folder: &Path) -> bool {
        (folder.ends_with(TITLES_FOLDER) || folder.ends_with(DRAFTS_FOLDER))
            && folder.with_file_name(VERSION_FILE).exists()
    }

    /// What a probe of `file`, as it is now, has found. Blocks.
    pub(crate) fn recall(&self, file: &SourceFile) -> Result<Option<Source>> {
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
    pub(crate) fn record(&self, file: &SourceFile, media: &Source) -> Result<()> {
        file.check()?;
        let folder = self.folder_of(file);
        self.draft()?.put(&folder.join(index::INDEX_FILE), &Index::encode(file, media)?)?;
        children(folder.parent().unwrap_or(&folder)).filter(|other| *other != folder).for_each(|stale| discard(&stale));
        Ok(())
    }

    /// Removes a title from the folder. Blocks.
    pub(crate) fn forget(&self, file: &SourceFile) {
        self.folder_of(file).parent().into_iter().for_each(discard);
    }

    /// Where one of a title's files lies, or will.
    pub(crate) fn path(&self, file: &SourceFile, name: &str) -> PathBuf {
        self.folder_of(file).join(name)
    }

    /// Whether every file of a title is there, and no piece is left to join. Blocks.
    pub(crate) fn is_finished(&self, file: &SourceFile, plan: &Plan) -> bool {
        names_in(&self.folder_of(file)).is_ok_and(|names| plan.is_met_by(&names))
    }

    /// Where the ids of the files under these paths are kept.
    pub(crate) fn ids_file(&self, roots: &[PathBuf]) -> PathBuf {
        let roots: Vec<_> = roots.iter().map(|root| path_text(root)).collect();
        self.root.join(IDS_FOLDER).join(hash(roots.join("\n").as_bytes(), 16) + ".json")
    }

    /// Blocks.
    pub(crate) fn draft(&self) -> Result<Draft> {
        Draft::start(&self.root.join(DRAFTS_FOLDER))
    }

    fn folder_of(&self, file: &SourceFile) -> PathBuf {
        self.root.join(TITLES_FOLDER).join(file.folder_name())
    }
}

fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// A folder that is not there holds nothing.
fn names_in(folder: &Path) -> Result<Vec<String>> {
    let names = fs::read_dir(folder).and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect::<io::Result<_>>()
    });
    match names {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        names => names.map_err(Error::in_store(folder)),
    }
}

/// By a rename, so that a process starting at the same moment never reads half of it.
fn write_version(root: &Path, path: &Path) -> io::Result<()> {
    let unfinished = root.join(format!(".{VERSION_FILE}.{}", std::process::id()));
    let mut file = fs::File::create(&unfinished)?;
    file.write_all(&serde_json::to_vec(&Versioned { version: VERSION })?)?;
    file.sync_all()?;
    fs::rename(unfinished, path)
}

/// Removes a file or folder. Failing to free space is no reason to stop.
fn discard(path: &Path) {
    let removed = if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
    if let Some(cause) = removed.err().filter(|cause| cause.kind() != io::ErrorKind::NotFound) {
        tracing::warn!("cannot remove {} ({cause}); delete it to free its space", path.display());
    }
}
