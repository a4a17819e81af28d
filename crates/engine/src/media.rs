//! How the Sender reads a title: from a store in the origin, from a generator in the lab.

use std::sync::Arc;

use bytes::Bytes;
use weir_wire::{Alternate, Bitrate, FrameKind, MediaTime, Span, Title};

/// Audio is read in blocks of this many packets: block `n` starts with packet `n` times this.
pub const AUDIO_BLOCK_PACKETS: u32 = 50;

/// One of a title's streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Track {
    /// The rendition with this index in [`Title::renditions`], or one of [`MediaSource::alternates`].
    Video(u8),
    /// The audio.
    Audio,
}

/// One encoded video frame, as WebCodecs takes it without a description, or one Opus packet.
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
///
/// An alternate's video is cut on the same grid, by [`step_of`]: a segment ends with the last frame that is shown
/// before the next step. It need not open with a keyframe. One with no frames holds an empty, disposable one instead.
pub type Segment = Arc<[Frame]>;

/// The step of the title's grid that a frame shown at `time` belongs to. Frames up to half an interval early count as on
/// time, so that each encoding puts a frame in the same step.
pub fn step_of(title: &Title, time: MediaTime) -> u32 {
    title.gop_at(time + title.frame_rate.interval() * 0.5)
}

/// The segment for one `step` of the grid, cut from `frames`: whole GOPs of an alternate, in decode order. The `last`
/// step that they are used for takes all that are left.
pub fn cut_segment(title: &Title, frames: &[Frame], step: u32, last: u32) -> Segment {
    let before = |step| frames.iter().rposition(|frame| step_of(title, frame.time) < step).map_or(0, |last| last + 1);
    let end = if step < last { before(step + 1) } else { frames.len() };
    segment_of(title, frames[before(step)..end].to_vec(), step)
}

/// These frames of an alternate as the segment for `step`, even if there are none.
pub fn segment_of(title: &Title, mut frames: Vec<Frame>, step: u32) -> Segment {
    if frames.is_empty() {
        frames.push(Frame { time: title.gop_start(step), kind: FrameKind::Disposable, data: Bytes::new() });
    }
    frames.into()
}

/// The step that a live alternate's next frame goes in, while step `open` grows. Later frames are not known yet, so it
/// goes by when the frame is `decoded`: none after it is shown before that. A keyframe is shown before all that follow.
pub fn live_step(title: &Title, open: u32, frame: &Frame, decoded: MediaTime) -> u32 {
    step_of(title, if frame.kind == FrameKind::Key { frame.time } else { decoded }).max(open)
}

/// The frame that ends `step` of a live alternate, whose next frame is `decoded` at this time.
pub fn end_mark(title: &Title, step: u32, decoded: MediaTime) -> Frame {
    Frame { time: decoded.max(title.gop_start(step + 1)), kind: FrameKind::Disposable, data: Bytes::new() }
}

/// Whether `frame` is the [`end_mark`] of `step`.
pub fn is_end_mark(title: &Title, step: u32, frame: &Frame) -> bool {
    frame.data.is_empty() && step_of(title, frame.time) > step
}

/// What a live feed holds at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    /// Where the oldest GOP that is still held starts.
    pub start: MediaTime,
    /// When the newest video frame in any encoding is decoded, or the time of the newest audio packet if there is no
    /// video.
    pub edge: MediaTime,
    /// How long a frame takes from reaching the origin to being encoded.
    pub encoding: Span,
    /// The highest rendition that is encoded on the grid, at least when it is wanted.
    pub top: u8,
    /// The feed has stopped for good, so no segment grows any more.
    pub ended: bool,
}

/// A title's encoded media. No method may block.
///
/// A live feed has no B frames on its grid. Its newest segments grow: they answer with the frames that they have so far,
/// and the shell polls the Sender after each new frame. A segment that has not begun, or has left the window, has no
/// size; one that will be there in time is ready. Its one alternate, if it has any, is the publisher's own video and
/// its last rendition. That is cut by [`live_step`], and each whole segment has an [`end_mark`].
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

    /// Further encodings of a title, for a player of version 2. The top rendition may exist only as one of them.
    fn alternates(&self) -> &[Alternate] {
        &[]
    }

    /// When an alternate's last keyframe in or before a segment is shown. It is asked only of segments that are ready.
    fn last_keyframe(&self, _encoding: u8, _index: u32) -> Option<MediaTime> {
        None
    }

    /// The recent bitrate of a live feed's alternate. The title has only that of its first frames.
    fn source_bitrate(&self) -> Option<Bitrate> {
        None
    }

    /// `None` for a stored title.
    fn window(&self) -> Option<Window> {
        None
    }
}
