//! Names a source's folders in the store: one for its path, and within that one for each state of the file.

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};
use ring::digest::{SHA256, digest};

use crate::{Error, Result};

/// Raise this when titles encoded earlier should be encoded again.
const RECIPE: u32 = 2;
const SAMPLES: u64 = 8;
const SAMPLE_BYTES: u64 = 4096;
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');

/// A source as it was when it was looked at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    path: PathBuf,
    size: u64,
    modified: (i64, i64),
}

impl SourceFile {
    /// `path` is absolute, and free of links.
    pub fn new(path: PathBuf, file: &Metadata) -> Self {
        Self { path, size: file.len(), modified: (file.mtime(), file.mtime_nsec()) }
    }

    /// Whether the file is still the same, and can be read. A link put in its place may lead anywhere. Blocks.
    pub fn check(&self) -> Result<()> {
        let path = fs::canonicalize(&self.path).map_err(Error::Source)?;
        let file = fs::metadata(&path).map_err(Error::Source)?;
        // Opening a pipe or a device could wait for ever.
        if !file.is_file() {
            return Err(Error::NotAFile);
        }
        if Self::new(path, &file) != *self {
            return Err(Error::SourceChanged);
        }
        File::open(&self.path).map(drop).map_err(Error::Source)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// Identifies its contents in a bucket. It is the same for a copy on another machine, if that keeps the time.
    pub fn edition(&self) -> String {
        hash(format!("{RECIPE} {} {}", self.size, self.modified.0).as_bytes(), 8)
    }

    /// A hash of some blocks from all over the file, which tells it from another of the same size and time. Blocks.
    pub(super) fn fingerprint(&self) -> Result<String> {
        let (file, mut bytes) = (File::open(&self.path).map_err(Error::Source)?, Vec::new());
        let mut block = vec![0; self.size.min(SAMPLE_BYTES) as usize];
        for sample in 0..=SAMPLES {
            let offset = (self.size - block.len() as u64) / SAMPLES * sample;
            file.read_exact_at(&mut block, offset).map_err(Error::Source)?;
            bytes.extend_from_slice(&block);
        }
        Ok(hash(&bytes, 16))
    }

    /// Whether its time has a fraction of a second, which two files seldom share.
    pub(super) fn has_fine_time(&self) -> bool {
        self.modified.1 != 0
    }

    pub(super) fn folder_name(&self) -> PathBuf {
        let state = format!("{RECIPE} {} {} {}", self.size, self.modified.0, self.modified.1);
        [hash(self.path.as_os_str().as_bytes(), 16), hash(state.as_bytes(), 8)].iter().collect()
    }
}

/// The first `length` bytes of the SHA-256, in hexadecimal.
pub fn hash(bytes: &[u8], length: usize) -> String {
    digest(&SHA256, bytes).as_ref().iter().take(length).map(|byte| format!("{byte:02x}")).collect()
}

/// A path need not be UTF-8, as JSON must.
pub fn path_text(path: &Path) -> String {
    percent_encode(path.as_os_str().as_bytes(), ESCAPED).to_string()
}

pub(super) fn text_path(text: &str) -> PathBuf {
    OsString::from_vec(percent_decode_str(text).collect()).into()
}
