//! Where files are written. Each appears in the store whole, by one rename, or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use rustix::fs::{FlockOperation, flock};
use tempfile::TempDir;

use crate::files::{children, discard};
use crate::{Error, Result};

/// A folder that is removed when dropped.
pub struct Draft {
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
                children(drafts).for_each(|abandoned| discard(&abandoned));
            }
            flock(&lock, FlockOperation::LockShared)?;
            Ok(Self { folder: tempfile::Builder::new().prefix("draft-").tempdir_in(drafts)?, _lock: lock })
        };
        start().map_err(Error::io(drafts))
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Writes a small file into the store. Blocks.
    pub fn put(&self, target: &Path, bytes: &[u8]) -> Result<()> {
        self.create(target)?.write_all(bytes).map_err(Error::io(target))?;
        self.publish(target)
    }

    /// Starts the file that is to become `target`.
    pub(super) fn create(&self, target: &Path) -> Result<File> {
        File::create(self.folder().join(target.file_name().unwrap_or_default())).map_err(Error::io(target))
    }

    /// Moves the draft's file of the same name to `target`. Blocks.
    pub fn publish(&self, target: &Path) -> Result<()> {
        let publish = || -> io::Result<()> {
            let written = self.folder().join(target.file_name().unwrap_or_default());
            // Without this, a power cut could leave the rename on disk and not the contents.
            File::open(&written)?.sync_all()?;
            fs::create_dir_all(target.parent().unwrap_or(target))?;
            fs::rename(written, target)
        };
        publish().map_err(Error::io(target))
    }
}
