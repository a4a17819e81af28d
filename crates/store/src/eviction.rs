//! Keeps a store within its space: which titles were watched when, and the removal of those watched longest ago.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::files::{children, discard};
use crate::folder::TITLES_FOLDER;
use crate::{Error, Folder, Result};

/// An empty file for each source that has been watched, whose time says when.
const WATCHED_FOLDER: &str = "weir-watched";
/// Without a limit in bytes, the store leaves one part in this many of its disk free.
const DISK_RESERVE: u64 = 10;

/// A title whose tracks could be removed.
pub struct Evictable {
    pub folder: PathBuf,
    pub bytes: u64,
}

impl Folder {
    /// How many more bytes it may take: up to `limit` in all, or else until a tenth of the disk is left. Blocks.
    pub fn room(&self, limit: Option<u64>) -> Result<u64> {
        let disk = rustix::fs::statvfs(self.root()).map_err(|cause| Error::io(self.root())(cause.into()))?;
        let [free, size] = [disk.f_bavail, disk.f_blocks].map(|blocks| blocks.saturating_mul(disk.f_frsize));
        let used = || self.title_folders().map(|folder| bytes_of(children(&folder))).sum();
        Ok(limit.map_or(free.saturating_sub(size / DISK_RESERVE), |limit| limit.saturating_sub(used()).min(free)))
    }

    /// Notes when the title in `folder` was last watched. Blocks.
    pub fn mark_watched(&self, folder: &Path, time: SystemTime) -> Result<()> {
        let mark = self.mark_of(folder);
        let made = fs::create_dir_all(self.root().join(WATCHED_FOLDER)).and_then(|()| File::create(&mark));
        made.and_then(|file| file.set_modified(time)).map_err(Error::io(&mark))
    }

    /// The titles with tracks that were last watched before `time`: first those never watched, then the longest ago.
    /// Blocks.
    pub fn watched_before(&self, time: SystemTime) -> Vec<Evictable> {
        let titles = self.title_folders().map(|folder| (self.last_watched(&folder), folder));
        let mut titles: Vec<_> = titles.filter(|(watched, _)| *watched < Some(time)).collect();
        titles.sort();
        let sized = titles.into_iter().map(|(_, folder)| Evictable { bytes: bytes_of(tracks(&folder)), folder });
        sized.filter(|title| title.bytes > 0).collect()
    }

    pub(crate) fn last_watched(&self, folder: &Path) -> Option<SystemTime> {
        self.mark_of(folder).metadata().and_then(|mark| mark.modified()).ok()
    }

    pub(crate) fn mark_of(&self, folder: &Path) -> PathBuf {
        self.root().join(WATCHED_FOLDER).join(folder.parent().and_then(Path::file_name).unwrap_or_default())
    }

    pub(crate) fn title_folders(&self) -> impl Iterator<Item = PathBuf> {
        children(&self.root().join(TITLES_FOLDER)).flat_map(|source| children(&source))
    }
}

impl Evictable {
    /// Its index, stills and subtitles stay, so that it is listed as before. Blocks.
    pub fn evict(&self) {
        tracks(&self.folder).for_each(|track| discard(&track));
    }
}

fn tracks(folder: &Path) -> impl Iterator<Item = PathBuf> {
    children(folder).filter(|file| file.extension().is_some_and(|extension| extension == "mp4"))
}

/// A file that two titles share, as after a move, counts half for each.
pub(crate) fn bytes_of(files: impl Iterator<Item = PathBuf>) -> u64 {
    files.filter_map(|file| file.metadata().ok()).map(|file| file.len() / file.nlink().max(1)).sum()
}
