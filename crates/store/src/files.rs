//! Small steps on the file system.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::{Error, Result};

pub fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// A folder that is not there holds nothing.
pub fn names_in(folder: &Path) -> Result<Vec<String>> {
    let names = fs::read_dir(folder).and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect::<io::Result<_>>()
    });
    match names {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        names => names.map_err(Error::io(folder)),
    }
}

/// Removes a file or folder. Failing to free space is no reason to stop.
pub fn discard(path: &Path) {
    let removed = if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
    if let Some(cause) = removed.err().filter(|cause| cause.kind() != io::ErrorKind::NotFound) {
        tracing::warn!("cannot remove {} ({cause}); delete it to free its space", path.display());
    }
}

/// Runs file work off the async threads.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|cause| Error::System(cause.into()))?
}
