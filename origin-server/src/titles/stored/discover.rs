//! Finds the source files under the paths that the user named, and notes all that it leaves out.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::{self, DirEntry, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use weir_store::{Folder, SourceFile};

use super::left_out::Reason;
use super::links::Links;
use crate::Error;

/// In a folder, only these are taken for media. A file that is named outright is always tried.
const MEDIA_EXTENSIONS: &str = "3g2 3gp aac ac3 aif aiff asf avi caf divx dv f4v flac flv ivf m2t m2ts m2v m4a m4b m4v \
    mka mkv mov mp2 mp3 mp4 mpeg mpg mts mxf nut oga ogg ogv opus qt rm rmvb ts vob wav webm wma wmv wtv y4m";
const SUBTITLE_EXTENSIONS: &str = "srt vtt ass ssa";
const UNREAD_SUBTITLE_EXTENSIONS: &str = "idx sub sup smi scc ttml dfxp";
/// The thumbnails, snapshots and recycle bins that are not hidden by a leading dot, in any case.
const SYSTEM_FOLDERS: [&str; 17] = [
    // Synology
    "@eaDir",
    "@sharebin",
    "@tmp",
    "#recycle",
    "#snapshot",
    // QNAP and NetApp
    "@Recycle",
    "@Recently-Snapshot",
    "@Transcode",
    "@__thumb",
    "~snapshot",
    // Windows
    "$RECYCLE.BIN",
    "RECYCLER",
    "System Volume Information",
    // macOS and Linux
    "__MACOSX",
    "Network Trash Folder",
    "Temporary Items",
    "lost+found",
];
const MAX_DEPTH: usize = 64;
/// A folder is listed through links at most this often, or links to links could multiply without bound.
const MAX_WAYS: usize = 16;

/// A source file.
#[derive(Debug)]
pub(super) struct Found {
    /// As the user would write it.
    pub path: PathBuf,
    /// Its path below the served folder; or its name, if it was named outright.
    pub name: PathBuf,
    /// What tells it from any other: its absolute path, in which the links below the served folder are kept.
    pub place: PathBuf,
    /// Whether it was named outright.
    pub is_named: bool,
    pub file: SourceFile,
    pub modified: SystemTime,
}

impl Found {
    fn new(path: PathBuf, (name, place): (PathBuf, PathBuf), real: PathBuf, file: &Metadata) -> Self {
        let modified = file.modified().unwrap_or(UNIX_EPOCH);
        Self { path, name, place, is_named: false, file: SourceFile::new(real, file), modified }
    }
}

#[derive(Default)]
pub(super) struct Discovery {
    /// In a stable order, each place once.
    pub files: Vec<Found>,
    /// Whether or not they belong to a source.
    pub subtitle_files: Vec<PathBuf>,
    pub left_out: Vec<(PathBuf, Reason)>,
    pub failures: Vec<(PathBuf, Error)>,
}

/// Blocks.
pub(super) fn discover(paths: &[PathBuf], links: &Links) -> Discovery {
    let mut found = Discovery::default();
    for path in paths {
        match fs::canonicalize(path).and_then(|real| Ok((fs::metadata(&real)?, real))) {
            Ok((entry, real)) if entry.is_dir() => {
                let root = (path.as_path(), real.as_path());
                Walk { found: &mut found, links, root, above: Vec::new(), ways: HashMap::new() }
                    .folder(Path::new(""), &real);
            }
            Ok((file, real)) => {
                let name = path.file_name().unwrap_or_default().into();
                found
                    .files
                    .push(Found { is_named: true, ..Found::new(path.clone(), (name, real.clone()), real, &file) });
            }
            Err(cause) => found.failures.push((path.clone(), Error::of_source(cause))),
        }
    }
    if paths.len() > 1 {
        let mut seen = HashSet::new();
        found.files.retain(|found| seen.insert(found.place.clone()));
    }
    found
}

/// Through one served folder.
struct Walk<'a> {
    found: &'a mut Discovery,
    links: &'a Links,
    /// As the user wrote it, and free of links.
    root: (&'a Path, &'a Path),
    /// The folders that are being listed, free of links.
    above: Vec<PathBuf>,
    /// How often a link has led to each folder.
    ways: HashMap<PathBuf, usize>,
}

impl Walk<'_> {
    /// `name` is its path below the root, and `real` is where that leads.
    fn folder(&mut self, name: &Path, real: &Path) {
        let named = |entry: io::Result<DirEntry>| entry.map(|entry| (entry.file_name(), entry));
        let mut entries =
            match fs::read_dir(real).and_then(|entries| entries.map(named).collect::<io::Result<Vec<_>>>()) {
                Ok(entries) => entries,
                Err(cause) => return self.found.failures.push((self.root.0.join(name), Error::of_source(cause))),
            };
        entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        // Slides have their own account of what is skipped.
        let is_of_slides = name.extension().is_some_and(|extension| extension == "slides");
        self.above.push(real.into());
        for (own, entry) in entries {
            match self.entry(name.join(&own), &own, &entry) {
                Err(Reason::Extension(_)) if is_of_slides => {}
                Err(reason) => self.found.left_out.push((self.root.0.join(name).join(own), reason)),
                Ok(()) => {}
            }
        }
        self.above.pop();
    }

    fn entry(&mut self, name: PathBuf, own: &OsStr, entry: &DirEntry) -> Result<(), Reason> {
        if is_hidden(own) {
            return Err(Reason::Hidden);
        }
        let mut kind = entry.file_type().map_err(|_| Reason::Unreadable)?;
        let (is_link, mut real) = (kind.is_symlink(), entry.path());
        if is_link {
            real = self.links.follow(&real)?;
            kind = fs::metadata(&real).map_err(|_| Reason::Unreadable)?.file_type();
        }
        if kind.is_dir() {
            return self.admit(own, &real, is_link).map(|()| self.folder(&name, &real));
        }
        if !kind.is_file() {
            Err(Reason::NotAFile)
        } else if has_media_extension(&name) {
            let file = if is_link { fs::metadata(&real) } else { entry.metadata() }.map_err(|_| Reason::Unreadable)?;
            let (path, place) = (self.root.0.join(&name), self.root.1.join(&name));
            self.found.files.push(Found::new(path, (name, place), real, &file));
            Ok(())
        } else if has_subtitle_extension(&name) {
            self.found.subtitle_files.push(self.root.0.join(name));
            Ok(())
        } else if has_extension(&name, UNREAD_SUBTITLE_EXTENSIONS) {
            Err(Reason::SubtitleFormat)
        } else {
            Err(Reason::Extension(name.extension().unwrap_or_default().to_string_lossy().to_lowercase()))
        }
    }

    /// Whether a folder is to be listed.
    fn admit(&mut self, own: &OsStr, real: &Path, is_link: bool) -> Result<(), Reason> {
        if SYSTEM_FOLDERS.iter().any(|known| own.eq_ignore_ascii_case(known)) {
            return Err(Reason::SystemFolder);
        }
        if Folder::owns(real) {
            return Err(Reason::Store);
        }
        if self.above.len() >= MAX_DEPTH {
            return Err(Reason::TooDeep);
        }
        if is_link {
            if self.above.iter().any(|folder| folder.starts_with(real)) {
                return Err(Reason::Loop);
            }
            let ways = self.ways.entry(real.into()).or_default();
            *ways += 1;
            if *ways > MAX_WAYS {
                return Err(Reason::TooManyWays);
            }
        }
        Ok(())
    }
}

pub(super) fn is_hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}

pub(super) fn has_media_extension(name: &Path) -> bool {
    has_extension(name, MEDIA_EXTENSIONS)
}

pub(super) fn has_subtitle_extension(name: &Path) -> bool {
    has_extension(name, SUBTITLE_EXTENSIONS)
}

fn has_extension(name: &Path, list: &str) -> bool {
    name.extension().is_some_and(|extension| list.split(' ').any(|known| extension.eq_ignore_ascii_case(known)))
}
