//! One stored MP4: a whole track such as `360p.mp4`, or a piece of one such as `360p.120+8.mp4`.

use std::fs::{File, Metadata};
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use weir_media::Layout;
use weir_media::mp4::Fragment;

use crate::bucket::Object;
use crate::names::whole_name;
use crate::table::{self, Part};
use crate::{Bucket, Draft, Error, Record, Result};

/// No file is held open, so that a library's size is not bound by the limit on descriptors.
pub(super) struct TrackFile {
    pub path: PathBuf,
    pub fragments: Range<u32>,
    parts: Vec<Part>,
    location: Location,
}

enum Location {
    /// The file's inode and time, which tell when it has been replaced.
    File((u64, i64, i64)),
    Bucket(Object),
}

impl TrackFile {
    /// Blocks.
    pub fn open(path: PathBuf, fragments: Range<u32>) -> Result<Self> {
        let mut table = vec![0; table::size(fragments.len() as u32)];
        let read = File::open(&path).and_then(|file| {
            let metadata = file.metadata()?;
            file.read_exact_at(&mut table, metadata.len().saturating_sub(table::size(fragments.len() as u32) as u64))?;
            Ok(metadata)
        });
        let metadata = read.map_err(|cause| Error::of_stored(&path, cause))?;
        let parts = table::decode(&table, metadata.len()).ok_or_else(|| Error::damaged(&path, "wrong table"))?;
        Ok(Self { path, fragments, parts, location: Location::File(identity(&metadata)) })
    }

    /// A whole track in a bucket.
    pub async fn fetch(bucket: &Arc<Bucket>, record: &Record, layout: &Layout) -> Result<Self> {
        let (name, count) = (whole_name(layout), layout.fragment_count());
        let (object, table) = Object::open(bucket, record, &name, table::size(count)).await?;
        let parts = table::decode(&table, object.size).filter(|parts| parts.len() == count as usize + 1);
        let parts = parts.ok_or_else(|| object.damaged("wrong table"))?;
        Ok(Self { path: name.into(), fragments: 0..count, parts, location: Location::Bucket(object) })
    }

    /// Whether the file of its name is still the one that was opened. Blocks.
    pub fn is_current(&self) -> bool {
        let Location::File(opened) = self.location else { return true };
        self.path.metadata().is_ok_and(|metadata| identity(&metadata) == opened)
    }

    /// A fragment, which must be one of its own; or with `None`, the header.
    pub fn part(&self, fragment: Option<u32>) -> Part {
        self.parts[fragment.map_or(0, |fragment| (fragment - self.fragments.start) as usize + 1)]
    }

    /// Blocks.
    pub fn read(&self, fragment: Option<u32>) -> Result<Fragment> {
        let part = self.part(fragment);
        let is_intact = |bytes: &[u8]| crc32fast::hash(bytes) == part.crc32;
        if let Location::Bucket(object) = &self.location {
            let bytes = object.read(part.offset, part.size, is_intact)?;
            return Ok(Fragment { bytes, frame_bytes: part.frame_bytes });
        }
        let mut bytes = vec![0; part.size as usize];
        let read = File::open(&self.path).and_then(|file| file.read_exact_at(&mut bytes, part.offset));
        read.map_err(|cause| Error::of_stored(&self.path, cause))?;
        if !is_intact(&bytes) {
            return Err(Error::damaged(&self.path, format!("wrong checksum at byte {}", part.offset)));
        }
        Ok(Fragment { bytes, frame_bytes: part.frame_bytes })
    }
}

fn identity(file: &Metadata) -> (u64, i64, i64) {
    (file.ino(), file.mtime(), file.mtime_nsec())
}

/// A track file being written. Every method blocks.
pub(super) struct TrackWriter {
    file: File,
    target: PathBuf,
    parts: Vec<Part>,
}

impl TrackWriter {
    pub fn start(draft: &Draft, target: &Path, header: &[u8]) -> Result<Self> {
        let mut writer = Self { file: draft.create(target)?, target: target.into(), parts: Vec::new() };
        writer.push(&Fragment { bytes: header.into(), frame_bytes: 0 })?;
        Ok(writer)
    }

    pub fn push(&mut self, Fragment { bytes, frame_bytes }: &Fragment) -> Result<()> {
        let offset = self.parts.last().map_or(0, |last| last.offset + u64::from(last.size));
        let (size, crc32) = (bytes.len() as u32, crc32fast::hash(bytes));
        self.parts.push(Part { offset, size, frame_bytes: *frame_bytes, crc32 });
        self.file.write_all(bytes).map_err(Error::io(&self.target))
    }

    pub fn publish(mut self, draft: &Draft, first: u32) -> Result<TrackFile> {
        let written = self.file.write_all(&table::encode(&self.parts)).and_then(|()| self.file.metadata());
        let identity = identity(&written.map_err(Error::io(&self.target))?);
        draft.publish(&self.target)?;
        let fragments = first..first + self.parts.len() as u32 - 1;
        Ok(TrackFile { path: self.target, fragments, parts: self.parts, location: Location::File(identity) })
    }
}
