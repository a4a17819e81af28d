//! A title's reader of its source's own frames.

use std::sync::OnceLock;

use tokio::sync::OnceCell;
use tracing_mutex::parkinglot::RwLock;
use weir_engine::media::{Frame, Segment, segment_of};
use weir_media::Original;
use weir_media::frame_index::{FrameIndex, IndexedFrame};
use weir_store::FramesFile;
use weir_wire::{FrameKind, Title};

use crate::{Error, Result};

pub(crate) struct OriginalFrames {
    pub format: Original,
    /// It grows while the source is scanned, and is emptied if the source turns out to be unusable.
    pub index: RwLock<FrameIndex>,
    /// Set once the index grows no more.
    pub indexed: OnceCell<()>,
    pub file: OnceLock<FramesFile>,
}

impl OriginalFrames {
    pub fn new(format: Original) -> Self {
        Self { format, index: RwLock::default(), indexed: OnceCell::new(), file: OnceLock::new() }
    }

    /// Blocks.
    pub fn segment(&self, title: &Title, step: u32) -> Result<Segment> {
        let indexed = self.index.read().frames_of(step).ok_or(Error::Missing)?.to_vec();
        Ok(segment_of(title, self.read(&indexed)?, step))
    }

    /// A frame is a keyframe only if both its entry and its bitstream say so. Blocks.
    pub fn read(&self, indexed: &[IndexedFrame]) -> Result<Vec<Frame>> {
        let packets = self.file.get().ok_or(Error::Missing)?.read(indexed)?;
        let frame = |(entry, packet): (&IndexedFrame, Vec<u8>)| {
            let (kind, data) = self.format.frame(&packet).map_err(|cause| Error::NotMedia(cause.into()))?;
            let kind = if kind == FrameKind::Key && !entry.is_key { FrameKind::Reference } else { kind };
            Ok(Frame { time: entry.time, kind, data: data.into() })
        };
        indexed.iter().zip(packets).map(frame).collect()
    }
}
