//! The subtitle files that go with a source, such as `clip.en.srt` or `Subs/2_English.srt` for `clip.mp4`.

mod find;
mod owners;

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};
use weir_media::TrackName;
use weir_media::subtitles::{MAX_FILE_BYTES, Subtitles};
use weir_store::SourceFile;
use weir_wire::Span;

pub(super) use self::find::find;

#[derive(Clone, PartialEq)]
pub(super) struct Sidecar {
    pub name: TrackName,
    pub path: PathBuf,
    /// Where `path` leads. It is checked again when it changes.
    state: SourceFile,
    is_plain: bool,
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
        let real = self.state.path();
        // A link that has been put in a folder's place may lead anywhere.
        if real.canonicalize().is_ok_and(|now| now != real) {
            return Err("a link has taken its place".into());
        }
        read_subtitles(real, &self.name.language, Span::ZERO)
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
