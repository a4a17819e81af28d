//! What can go wrong in a store. The cures depend on the caller's flags, so the caller adds them.

use std::io;
use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the source cannot be read ({0})")]
    Source(io::Error),
    #[error("it is not a regular file")]
    NotAFile,
    #[error("the source has changed")]
    SourceChanged,
    #[error("cannot use {} ({cause})", path.display())]
    Io { path: PathBuf, cause: io::Error },
    #[error("{} is damaged ({cause}); it is made again from its source", path.display())]
    Damaged { path: PathBuf, cause: String },
    #[error("{} has the newer version {found}", path.display())]
    Newer { path: PathBuf, found: u32 },
    #[error("{} is unreadable ({cause})", path.display())]
    NotAStore { path: PathBuf, cause: String },
    #[error("cannot use {url} ({cause})")]
    Bucket { url: String, cause: String },
    #[error("{key} is damaged ({cause})")]
    DamagedInBucket { key: String, cause: String },
    #[error(transparent)]
    System(io::Error),
}

impl Error {
    pub fn io(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { path: path.into(), cause }
    }

    /// A stored file that is missing or short is damage; any other failure to read it may be transient.
    pub(crate) fn of_stored(path: &Path, cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::UnexpectedEof => Self::damaged(path, cause),
            _ => Self::io(path)(cause),
        }
    }

    pub fn damaged(path: &Path, cause: impl ToString) -> Self {
        Self::Damaged { path: path.into(), cause: cause.to_string() }
    }
}
