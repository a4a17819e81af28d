//! The file that holds a source's own frames, and the index of them that is kept with its title.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use weir_media::frame_index::{self, IndexedFrame};

use crate::bucket::Object;
use crate::names::COPY_FILE;
use crate::{Bucket, Error, Record, Result, SourceFile};

pub struct FramesFile(Location);

enum Location {
    Source(SourceFile),
    Copy(Object),
}

impl FramesFile {
    pub fn source(file: SourceFile) -> Self {
        Self(Location::Source(file))
    }

    /// The copy that was uploaded with a title.
    pub async fn copy(bucket: &Arc<Bucket>, record: &Record) -> Result<Self> {
        Ok(Self(Location::Copy(Object::open(bucket, record, COPY_FILE, 1).await?.0)))
    }

    /// The packet of each frame. Blocks.
    pub fn read(&self, frames: &[IndexedFrame]) -> Result<Vec<Vec<u8>>> {
        match &self.0 {
            Location::Copy(object) => {
                let range = |frame: &IndexedFrame| frame.offset..frame.offset.saturating_add(frame.size.into());
                let read = |frame| match range(frame) {
                    range if range.end <= object.size => object.read_range(range),
                    _ => Err(object.damaged("it is cut short")),
                };
                frames.iter().map(read).collect()
            }
            Location::Source(source) => {
                source.check()?;
                let file = File::open(source.path()).map_err(Error::Source)?;
                let read = |frame: &IndexedFrame| {
                    let mut packet = vec![0; frame.size as usize];
                    file.read_exact_at(&mut packet, frame.offset).map(|()| packet).map_err(Error::Source)
                };
                let packets = frames.iter().map(read).collect();
                // What was read of a file that changed meanwhile may be anything.
                source.check().and(packets)
            }
        }
    }
}

/// An index's entries, and then their CRC-32.
pub fn encode_frame_index(frames: &[IndexedFrame]) -> Vec<u8> {
    let mut bytes = frame_index::encode(frames);
    bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
    bytes
}

/// `None` if it is damaged.
pub fn decode_frame_index(bytes: &[u8]) -> Option<Vec<IndexedFrame>> {
    let (entries, &checksum) = bytes.split_last_chunk()?;
    (crc32fast::hash(entries).to_be_bytes() == checksum).then(|| frame_index::decode(entries))
}
