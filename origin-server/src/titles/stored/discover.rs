//! Finds the source files under the paths that the user named.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use walkdir::{DirEntry, WalkDir};
use weir_store::{Folder, SourceFile};

use crate::Error;

/// In a folder, only these are taken for media. A file that is named outright is always tried.
const MEDIA_EXTENSIONS: &str = "3g2 3gp aac ac3 aif aiff asf avi caf divx dv f4v flac flv ivf m2t m2ts m2v m4a m4b m4v \
    mka mkv mov mp2 mp3 mp4 mpeg mpg mts mxf nut oga ogg ogv opus qt rm rmvb ts vob wav webm wma wmv wtv y4m";

/// A source file.
#[derive(Debug)]
pub(super) struct Found {
    /// As the user would write it.
    pub path: PathBuf,
    /// Its path below the served folder; or its name, if it was named outright.
    pub name: PathBuf,
    pub file: SourceFile,
    pub modified: SystemTime,
}

impl Found {
    fn new(path: PathBuf, name: PathBuf, real: PathBuf, file: &Metadata) -> Self {
        Self { path, name, file: SourceFile::new(real, file), modified: file.modified().unwrap_or(UNIX_EPOCH) }
    }
}

#[derive(Default)]
pub(super) struct Discovery {
    /// In a stable order, each file once.
    pub files: Vec<Found>,
    pub failures: Vec<(PathBuf, Error)>,
}

pub(super) fn discover(paths: &[PathBuf]) -> Discovery {
    let mut discovery = Discovery::default();
    for path in paths {
        match fs::canonicalize(path).and_then(|real| Ok((fs::metadata(&real)?, real))) {
            Ok((entry, real)) if entry.is_dir() => discovery.walk(path, &real),
            Ok((file, real)) => {
                discovery.files.push(Found::new(path.clone(), path.file_name().unwrap_or_default().into(), real, &file))
            }
            Err(cause) => discovery.failures.push((path.clone(), Error::of_source(cause))),
        }
    }
    let mut seen = HashSet::new();
    discovery.files.retain(|found| seen.insert(found.file.path().to_owned()));
    discovery
}

impl Discovery {
    /// Links are not followed, so that nothing outside `root` is served.
    fn walk(&mut self, root: &Path, real_root: &Path) {
        let first = self.files.len();
        let is_hidden = |entry: &DirEntry| entry.file_name().as_encoded_bytes().starts_with(b".");
        let entries = WalkDir::new(root).min_depth(1).into_iter();
        for entry in entries.filter_entry(|entry| !is_hidden(entry) && !Folder::owns(entry.path())) {
            match entry {
                Ok(entry) if entry.file_type().is_file() && has_media_extension(entry.path()) => {
                    let (path, name) = (entry.path(), entry.path().strip_prefix(root).unwrap_or(entry.path()));
                    let found = |file| Found::new(path.into(), name.into(), real_root.join(name), &file);
                    self.files.extend(entry.metadata().ok().map(found));
                }
                Ok(_) => {}
                Err(cause) => {
                    let folder = cause.path().unwrap_or(root).to_owned();
                    self.failures.extend(cause.into_io_error().map(|cause| (folder, Error::of_source(cause))));
                }
            }
        }
        self.files[first..].sort_by(|a, b| a.name.cmp(&b.name));
    }
}

pub(super) fn has_media_extension(name: &Path) -> bool {
    name.extension()
        .is_some_and(|extension| MEDIA_EXTENSIONS.split(' ').any(|known| extension.eq_ignore_ascii_case(known)))
}
