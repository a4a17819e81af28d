//! Names a source's folders in the store: one for its path, and within that one for each state of the file.

use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use ring::digest::{SHA256, digest};

use crate::{Error, Result};

/// Raise this when titles encoded earlier should be encoded again.
const RECIPE: u32 = 1;

/// A source as it was when it was looked at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SourceFile {
    path: PathBuf,
    state: String,
}

impl SourceFile {
    pub fn inspect(path: &Path) -> Result<Self> {
        let path = fs::canonicalize(path).map_err(Error::of_source)?;
        let file = fs::metadata(&path).map_err(Error::of_source)?;
        // Opening a pipe or a device could wait for ever.
        if !file.is_file() {
            return Err(Error::NotMedia("it is not a regular file".into()));
        }
        File::open(&path).map_err(Error::of_source)?;
        let state = format!("{RECIPE} {} {} {}", file.len(), file.mtime(), file.mtime_nsec());
        Ok(Self { path, state: hash(state.as_bytes(), 8) })
    }

    /// Absolute, and free of links.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn folder_name(&self) -> String {
        hash(self.path.as_os_str().as_bytes(), 16)
    }

    pub(super) fn edition_name(&self, renditions: usize) -> String {
        format!("{}-{renditions}", self.state)
    }

    /// Whether an edition's folder was made from the file in this state.
    pub(super) fn made(&self, edition: &Path) -> bool {
        edition.file_name().is_some_and(|name| name.as_bytes().starts_with(self.state.as_bytes()))
    }
}

fn hash(bytes: &[u8], length: usize) -> String {
    digest(&SHA256, bytes).as_ref().iter().take(length).map(|byte| format!("{byte:02x}")).collect()
}
