//! One stored MP4, read a checked piece at a time.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use weir_wire::Span;

use super::ExactRate;
use super::index::TrackIndex;
use super::table::{self, ENTRY_BYTES, MAX_FRAGMENTS, Piece};
use crate::{Error, Result};

/// No file is held open, so that a library's size is not bound by the limit on descriptors.
#[derive(Debug)]
pub(crate) struct StoredTrack {
    pub path: PathBuf,
    pub index: TrackIndex,
    /// The rate of its pictures or packets.
    pub rate: ExactRate,
    pub header: Piece,
    pub fragments: Vec<Piece>,
}

impl StoredTrack {
    pub(super) fn open(folder: &Path, index: &TrackIndex, rate: ExactRate) -> Result<Self> {
        let path = folder.join(&index.file);
        let file_size = fs::metadata(&path).map_err(|cause| Error::of_stored(&path, cause))?.len();
        let table_path = path.with_extension(table::EXTENSION);
        let mut table = Vec::new();
        let limit = ((MAX_FRAGMENTS + 1) * ENTRY_BYTES) as u64;
        let read = File::open(&table_path).and_then(|file| file.take(limit).read_to_end(&mut table));
        read.map_err(|cause| Error::of_stored(&table_path, cause))?;
        let pieces = table::decode(&table, file_size).filter(|all| all.len() == index.fragment_count() as usize + 1);
        let mut fragments = pieces.ok_or_else(|| Error::damaged(&path, "it does not match its fragment table"))?;
        let header = fragments.remove(0);
        Ok(Self { path, index: index.clone(), rate, header, fragments })
    }

    /// The time from the track's first frame to a fragment, or to the end if there is no such fragment.
    pub fn time_before(&self, fragment: u32) -> Span {
        Span::micros(self.rate.time_of(self.index.frames_before(fragment).into()).as_micros())
    }

    pub fn duration(&self) -> Span {
        self.time_before(u32::MAX)
    }

    /// Blocks.
    pub fn read(&self, piece: Piece) -> Result<Vec<u8>> {
        let mut bytes = vec![0; piece.size as usize];
        let read = File::open(&self.path).and_then(|file| file.read_exact_at(&mut bytes, piece.offset));
        read.map_err(|cause| Error::of_stored(&self.path, cause))?;
        if crc32fast::hash(&bytes) != piece.crc32 {
            return Err(Error::damaged(&self.path, format!("wrong checksum at byte {}", piece.offset)));
        }
        Ok(bytes)
    }
}
