//! Why something in a served folder is not served, and the log lines that say so.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

/// In one scan, so many paths are named for each reason. For an extension it is one. `--verbose` names the rest.
const MAX_NAMED: usize = 20;

/// Each message continues "left out, as".
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
pub(super) enum Reason {
    #[error("it is hidden")]
    Hidden,
    #[error("a NAS or an operating system keeps its own files there")]
    SystemFolder,
    #[error("it is part of a store")]
    Store,
    #[error("{0:?} is no usual extension of video or audio; name it on the command line to have it tried")]
    Extension(String),
    #[error("it is not a regular file")]
    NotAFile,
    #[error("it cannot be read; check its permissions")]
    Unreadable,
    #[error("it is a link that leads nowhere")]
    BrokenLink,
    #[error("it is a link that leads out of the served folders; --follow-links allows that")]
    OutsideLink,
    #[error("it is a link to a folder that holds it")]
    Loop,
    #[error("links lead to its folder in too many ways")]
    TooManyWays,
    #[error("it lies too many folders deep")]
    TooDeep,
    #[error("its name and place match no video; name it like its video, as in clip.en.srt")]
    NoVideo,
    #[error("its video has too many subtitle files")]
    TooManySubtitles,
    #[error("such subtitles are pictures or of a rare format; convert them to SRT")]
    SubtitleFormat,
}

impl Reason {
    /// Whether the user will hardly have wanted it served.
    fn is_expected(&self) -> bool {
        matches!(self, Self::Hidden | Self::SystemFolder | Self::Store | Self::Extension(_))
    }
}

/// What the last scan left out, so that each is logged once.
#[derive(Default)]
pub(super) struct LeftOut(HashSet<(PathBuf, Reason)>);

impl LeftOut {
    pub fn log(&mut self, now: Vec<(PathBuf, Reason)>) {
        let (mut new, mut seen) = (BTreeMap::<&Reason, Vec<&PathBuf>>::new(), HashSet::new());
        for item in now.iter().filter(|&item| !self.0.contains(item) && seen.insert(item)) {
            new.entry(&item.1).or_default().push(&item.0);
        }
        for (reason, paths) in new {
            let say =
                |line: String| if reason.is_expected() { tracing::info!("{line}") } else { tracing::warn!("{line}") };
            let count = if matches!(reason, Reason::Extension(_)) { 1 } else { MAX_NAMED };
            let (named, rest) = paths.split_at(count.min(paths.len()));
            // Quoted, so that a name can hold neither a line break nor a terminal's escape.
            named.iter().for_each(|path| say(format!("{path:?}: left out, as {reason}")));
            if !rest.is_empty() {
                say(format!("{} more left out for that reason; --verbose names them", rest.len()));
            }
            rest.iter().for_each(|path| tracing::debug!("{path:?}: left out, as {reason}"));
        }
        self.0 = now.into_iter().collect();
    }
}
