//! How the Sender reads a title: from a store in the origin, from a generator in the lab.

use std::sync::Arc;

use bytes::Bytes;
use weir_wire::{Bitrate, FrameKind, MediaTime, Span, Title};

/// Audio is read in blocks of this many packets: block `n` starts with packet `n` times this.
pub const AUDIO_BLOCK_PACKETS: u32 = 50;

/// One of a title's streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Track {
    /// The rendition with this index in [`Title::renditions`].
    Video(u8),
    /// The audio.
    Audio,
}

/// One encoded video frame (H.264, Annex B) or one Opus packet.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// When it is presented.
    pub time: MediaTime,
    /// Audio packets are all [`FrameKind::Key`].
    pub kind: FrameKind,
    /// What the decoder is given.
    pub data: Bytes,
}

/// A GOP, or a block of audio, in decode order.
pub type Segment = Arc<[Frame]>;

/// What a live feed holds at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    /// Where the oldest GOP that is still held starts.
    pub start: MediaTime,
    /// The time of the newest encoded video frame, or of the newest audio packet if there is no video.
    pub edge: MediaTime,
    /// How long a frame takes from reaching the origin to being encoded.
    pub encoding: Span,
    /// The highest rendition that is still being encoded.
    pub top: u8,
    /// The feed has stopped for good, so no segment grows any more.
    pub ended: bool,
}

/// A title's encoded media. No method may block.
///
/// A live feed has no B frames. Its newest segments grow: they answer with the frames that they have so far, and the
/// shell polls the Sender after each new frame. A segment that has not begun, or has left the window, has no size.
pub trait MediaSource: Send {
    /// The title's tracks.
    fn title(&self) -> &Title;

    /// About how many bytes a segment's frames hold, without reading it; `None` past the end of the track.
    fn segment_size(&self, track: Track, index: u32) -> Option<usize>;

    /// A segment, or `None` while it is being fetched; the shell polls the Sender again once it is there.
    fn segment(&mut self, track: Track, index: u32) -> Option<Segment>;

    /// Whether a segment has been encoded. One that has not is still given by [`Self::segment`], but much later.
    fn is_ready(&self, _track: Track, _index: u32) -> bool {
        true
    }

    /// Learns that the Sender would have sent this segment, had it been ready.
    fn want(&mut self, _track: Track, _index: u32) {}

    /// The bitrate of a second encoding of the audio, for links with room for it. Its packets have the same numbers and
    /// times as the first's, so the Sender may change between the two at any block.
    fn high_audio_rate(&self) -> Option<Bitrate> {
        None
    }

    /// A block of that encoding, if it is at hand. The Sender does not wait for it; asking has the next block fetched.
    fn high_audio(&mut self, _index: u32) -> Option<Segment> {
        None
    }

    /// `None` for a stored title.
    fn window(&self) -> Option<Window> {
        None
    }
}
