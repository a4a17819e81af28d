//! Prepared titles on disk, and the way from there to frames. `docs/store.md` gives the format.

mod cache;
mod draft;
mod fragment;
mod frames;
mod index;
mod key;
mod name;
mod rate;
mod scan;
mod source;
mod table;
mod title;
mod track;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs, io};

use self::cache::SegmentCache;
use self::draft::Draft;
pub(crate) use self::fragment::{parse_header, samples};
pub(crate) use self::index::{Index, Thumbnails};
use self::index::{Versioned, read_versioned};
pub(crate) use self::key::SourceFile;
pub(crate) use self::name::TrackName;
pub(crate) use self::rate::ExactRate;
pub(crate) use self::scan::Encoded;
pub use self::source::{SourceWatch, StoreSource};
pub(crate) use self::table::Piece;
pub use self::title::StoredTitle;
pub(crate) use self::title::SubtitleFile;
pub(crate) use self::track::StoredTrack;
use crate::{Error, Result};

/// The newest format that this build reads, and the one that it writes.
const VERSION: u32 = 1;
const VERSION_FILE: &str = "weir-store.json";
const TITLES_FOLDER: &str = "titles";
const DRAFTS_FOLDER: &str = "weir-drafts";
pub(crate) const AAC_FILE: &str = "aac.mp4";
pub(crate) const POSTER_FILE: &str = "poster.jpg";
pub(crate) const THUMBNAILS_FILE: &str = "thumbnails.jpg";
/// Of all stored sound, in hertz.
pub(crate) const SAMPLE_RATE: u32 = 48_000;
pub(crate) const AAC_PACKET_SAMPLES: u32 = 1024;
/// Pictures are track 1, so that fragments of both can follow one another unchanged in one file.
pub(crate) const SOUND_TRACK_ID: u32 = 2;

pub(crate) fn rendition_file(lines: u16) -> String {
    format!("{lines}p.mp4")
}

pub(crate) fn opus_file(number: usize) -> String {
    if number == 0 { "opus.mp4".into() } else { format!("opus-{number}.mp4") }
}

pub(crate) fn subtitle_file(number: usize) -> String {
    format!("subtitles-{number}.vtt")
}

/// A folder of prepared titles. Clones share one segment cache.
#[derive(Clone)]
pub struct Store {
    root: PathBuf,
    cache: Arc<SegmentCache>,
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
        read_versioned::<Versioned>(&version_file)?;
        Ok(Self { root, cache: Arc::new(SegmentCache::new()) })
    }

    /// Whether a folder is part of some store, so that its files must not be taken for sources.
    pub(crate) fn owns(folder: &Path) -> bool {
        (folder.ends_with(TITLES_FOLDER) || folder.ends_with(DRAFTS_FOLDER))
            && folder.with_file_name(VERSION_FILE).exists()
    }

    /// Opens the title made from `source` as it is now, if it has at least the number of renditions that `wanted`
    /// gives for the source's size; further ones are left out. A damaged title is discarded. Blocks.
    pub(crate) fn find(
        &self,
        id: &str,
        source: &SourceFile,
        wanted: impl Fn((u32, u32)) -> usize,
    ) -> Result<Option<StoredTitle>> {
        let open = |edition: &Path| {
            let mut index = Index::read(edition)?;
            if let Some(video) = &mut index.video {
                let wanted = wanted(video.source_size);
                if video.renditions.len() < wanted {
                    return Ok(None);
                }
                video.renditions.truncate(wanted);
            }
            StoredTitle::open(id, edition, &index, self.cache.clone()).map(Some)
        };
        for edition in self.editions(source).filter(|edition| source.made(edition)) {
            match open(&edition) {
                Ok(None) => {}
                Err(Error::Damaged { path, cause }) => {
                    tracing::warn!("{} is damaged ({cause}), so {id:?} will be encoded again", path.display());
                    discard(&edition);
                }
                found => return found,
            }
        }
        Ok(None)
    }

    /// Blocks.
    pub(crate) fn draft(&self) -> Result<Draft> {
        Draft::start(&self.root.join(DRAFTS_FOLDER))
    }

    /// Makes a finished draft the title of `source`, and discards those made before the source changed. Blocks.
    pub(crate) fn publish(&self, id: &str, source: &SourceFile, draft: Draft, index: &Index) -> Result<StoredTitle> {
        if SourceFile::inspect(source.path())? != *source {
            return Err(Error::SourceChanged);
        }
        index.write(draft.folder())?;
        let folder = self.folder_of(source);
        let edition = folder.join(source.edition_name(index.video.as_ref().map_or(0, |video| video.renditions.len())));
        fs::create_dir_all(&folder).and_then(|()| draft.publish(&edition)).map_err(Error::in_store(&folder))?;
        self.editions(source).filter(|edition| !source.made(edition)).for_each(|stale| discard(&stale));
        StoredTitle::open(id, &edition, &Index::read(&edition)?, self.cache.clone())
    }

    fn folder_of(&self, source: &SourceFile) -> PathBuf {
        self.root.join(TITLES_FOLDER).join(source.folder_name())
    }

    fn editions(&self, source: &SourceFile) -> impl Iterator<Item = PathBuf> + use<> {
        fs::read_dir(self.folder_of(source)).into_iter().flatten().flatten().map(|entry| entry.path())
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

/// Failing to free space is no reason to stop.
fn discard(folder: &Path) {
    if let Err(cause) = fs::remove_dir_all(folder) {
        tracing::warn!("cannot remove {} ({cause}); delete it to free its space", folder.display());
    }
}
