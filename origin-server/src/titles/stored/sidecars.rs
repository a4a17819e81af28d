//! Finds the subtitle files beside a source: `clip.srt` and `clip.en.srt` for `clip.mp4`.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};
use weir_media::TrackName;
use weir_media::subtitles::{MAX_FILE_BYTES, MAX_TRACKS, Subtitles};
use weir_store::SourceFile;
use weir_wire::Span;

use super::discover::{Found, has_media_extension};

const EXTENSIONS: [&str; 4] = ["srt", "vtt", "ass", "ssa"];

#[derive(Clone, PartialEq)]
pub(super) struct Sidecar {
    pub name: TrackName,
    pub path: PathBuf,
    /// So that it is checked again when it changes.
    state: Option<SourceFile>,
}

/// A folder's subtitle files, by the name or stem of the source that they belong to.
type Listing = HashMap<OsString, Vec<Sidecar>>;

/// The first files of each source, in order of name. Each folder is listed once, and no file is read. Blocks.
pub(super) fn find(sources: &[Found]) -> Vec<Vec<Sidecar>> {
    let mut by_folder = HashMap::<&Path, Vec<&Path>>::new();
    for source in sources {
        by_folder.entry(folder_of(&source.path)).or_default().push(&source.path);
    }
    let listings: HashMap<_, _> = by_folder.iter().map(|(&folder, sources)| (folder, list(folder, sources))).collect();
    let beside = |Found { path, .. }: &Found| {
        let listing = &listings[folder_of(path)];
        let mut files: Vec<_> = names(path).filter_map(|name| listing.get(name)).flatten().cloned().collect();
        files.sort_by(|a, b| a.path.file_stem().cmp(&b.path.file_stem()).then_with(|| a.path.cmp(&b.path)));
        files.dedup_by(|a, b| a.path == b.path);
        files.truncate(MAX_TRACKS);
        files
    };
    sources.iter().map(beside).collect()
}

fn folder_of(source: &Path) -> &Path {
    source.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn names(source: &Path) -> impl Iterator<Item = &OsStr> {
    source.file_stem().into_iter().chain(source.file_name())
}

/// Links are not followed, so that nothing outside the folder is served.
fn list(folder: &Path, sources: &[&Path]) -> Listing {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let files: Vec<PathBuf> =
        entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file())).map(|entry| entry.path()).collect();
    // `talk.2.srt` belongs to `talk.2.mp4` and not to `talk.mp4`, even if only the second is served.
    let media = files.iter().map(PathBuf::as_path).filter(|file| has_media_extension(file));
    let owners: HashSet<&OsStr> = media.chain(sources.iter().copied()).flat_map(names).collect();
    let mut listing = Listing::new();
    for path in files.iter().filter(|file| has_subtitle_extension(file)) {
        let name = path.file_name().unwrap_or_default().as_bytes();
        let splits = (0..name.len()).rev().filter(|&at| name[at] == b'.').map(|at| name.split_at(at));
        let mut splits = splits.map(|(owner, rest)| (OsStr::from_bytes(owner), String::from_utf8_lossy(rest)));
        if let Some((owner, rest)) = splits.find(|(owner, _)| owners.contains(owner)) {
            let name = TrackName::of_suffix(rest.rsplit_once('.').map_or("", |(suffix, _)| suffix));
            let state = path.symlink_metadata().ok().map(|file| SourceFile::new(path.clone(), &file));
            listing.entry(owner.into()).or_default().push(Sidecar { name, path: path.clone(), state });
        }
    }
    listing
}

fn has_subtitle_extension(file: &Path) -> bool {
    file.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// `language` helps to guess a code page, and `zero` is the file's time at which the title starts. Blocks.
pub(super) fn read_subtitles(path: &Path, language: &str, zero: Span) -> Result<Subtitles, String> {
    // The file may have become a link or a pipe since it was found.
    let (flags, mut bytes) = (OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC, Vec::new());
    let file = rustix::fs::open(path, flags, Mode::empty()).map_err(std::io::Error::from);
    let read = file.and_then(|file| fs::File::from(file).take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|cause| format!("it cannot be read ({cause})"))?;
    Subtitles::parse(&bytes, language, zero).map_err(|cause| cause.to_string())
}

impl Sidecar {
    /// Blocks.
    pub fn read(&self) -> Result<Subtitles, String> {
        read_subtitles(&self.path, &self.name.language, Span::ZERO)
    }

    /// Reads it, and logs what is wrong with it. Blocks.
    pub(super) fn is_usable(&self) -> bool {
        let (path, read) = (&self.path, self.read());
        let Ok(subtitles) = read.inspect_err(|cause| tracing::warn!("{path:?}: subtitles skipped, as {cause}")) else {
            return false;
        };
        if let Some(encoding) = subtitles.guessed_encoding {
            tracing::info!("{path:?}: read as {encoding}; if its letters look wrong, save it as UTF-8");
        }
        if let garbled @ 1.. = subtitles.garbled() {
            tracing::warn!("{path:?}: cues with unreadable letters: {garbled}; mend them and save it as UTF-8");
        }
        if subtitles.mistimed > 0 {
            tracing::warn!("{path:?}: cues skipped for their times: {}", subtitles.mistimed);
        }
        true
    }
}
