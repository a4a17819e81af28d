//! A title being written. It appears in the store whole, by one rename, or not at all.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use rustix::fs::{FlockOperation, flock};
use tempfile::TempDir;

use crate::{Error, Result};

/// A folder that is removed when dropped, unless it has been published.
pub(crate) struct Draft {
    folder: TempDir,
    /// Every writer holds a shared lock on the drafts' folder; the kernel lets go of it if the writer is killed.
    _lock: File,
}

impl Draft {
    /// Starts a draft in `drafts`, first clearing away those of killed processes if nobody else is writing.
    pub(super) fn start(drafts: &Path) -> Result<Self> {
        let start = || {
            fs::create_dir_all(drafts)?;
            let lock = File::open(drafts)?;
            if flock(&lock, FlockOperation::NonBlockingLockExclusive).is_ok() {
                for abandoned in fs::read_dir(drafts)?.flatten() {
                    super::discard(&abandoned.path());
                }
            }
            flock(&lock, FlockOperation::LockShared)?;
            Ok(Self { folder: tempfile::Builder::new().prefix("title-").tempdir_in(drafts)?, _lock: lock })
        };
        start().map_err(Error::in_store(drafts))
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(super) fn publish(mut self, edition: &Path) -> io::Result<()> {
        // Without this, a power cut could leave the rename on disk and not the files.
        for file in fs::read_dir(self.folder())? {
            File::open(file?.path())?.sync_all()?;
        }
        match fs::rename(self.folder(), edition) {
            Ok(()) => self.folder.disable_cleanup(true),
            // Another process has just published the same title.
            Err(_) if edition.is_dir() => {}
            Err(cause) => return Err(cause),
        }
        Ok(())
    }
}
