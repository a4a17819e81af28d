//! What a player must know about a title before it can decode it.

use crate::{Bitrate, FrameRate, MediaTime, Span};

/// The most renditions in a title.
pub const MAX_RENDITIONS: usize = 16;
/// The largest encoded frame or audio packet, in bytes.
pub const MAX_FRAME_BYTES: usize = 4 << 20;
/// The most frames in a group of pictures.
pub const MAX_GOP_FRAMES: usize = 255;
/// Every audio packet lasts this long.
pub const AUDIO_PACKET: Span = Span::millis(20);

/// A title's tracks. It has video, audio or both.
#[derive(Clone, Debug, PartialEq)]
pub struct Title {
    /// How long it plays; for a live feed, how long it had run when the session opened.
    pub duration: Span,
    /// It grows while it is watched.
    pub live: bool,
    /// The constant frame rate that all renditions share.
    pub frame_rate: FrameRate,
    /// GOP `n` of every rendition starts at `n` times this, to within half a frame.
    pub gop: Span,
    /// From the smallest to the largest; empty for a title with only audio.
    pub renditions: Vec<Rendition>,
    /// The audio track, if there is one.
    pub audio: Option<Audio>,
}

/// One encoding of the video.
#[derive(Clone, Debug, PartialEq)]
pub struct Rendition {
    /// Width as displayed; pixels are square.
    pub width: u16,
    /// Height as displayed.
    pub height: u16,
    /// Mean rate over the title.
    pub bitrate: Bitrate,
    /// The WebCodecs codec string, such as `avc1.64001f`.
    pub codec: String,
}

/// Opus at 48 kHz, in packets of [`AUDIO_PACKET`].
#[derive(Clone, Debug, PartialEq)]
pub struct Audio {
    /// One or two.
    pub channels: u8,
    /// Mean rate over the title.
    pub bitrate: Bitrate,
    /// The encoder's delay: this much decoded audio comes before time zero.
    pub pre_skip: Span,
}

impl Title {
    /// Where the timeline ends; for a live feed, never.
    pub fn end(&self) -> MediaTime {
        if self.live { MediaTime::MAX } else { MediaTime::ZERO + self.duration }
    }

    /// The highest rendition whose short side is at most `height`, or else the lowest.
    pub fn rendition_within(&self, height: u16) -> u8 {
        self.renditions.iter().rposition(|rendition| rendition.short_side() <= height).unwrap_or(0) as u8
    }

    /// Where GOP `gop` starts.
    pub fn gop_start(&self, gop: u32) -> MediaTime {
        MediaTime::micros(self.gop.as_micros().saturating_mul(gop.into()))
    }

    /// The GOP that holds `time`.
    pub fn gop_at(&self, time: MediaTime) -> u32 {
        index_at(time - MediaTime::ZERO, self.gop)
    }
}

impl Rendition {
    /// The lesser of width and height, by which rungs are named: 720 for both 1280×720 and 720×1280.
    pub fn short_side(&self) -> u16 {
        self.width.min(self.height)
    }

    /// The former name of [`Self::short_side`].
    #[deprecated(note = "renamed to `short_side`")]
    pub fn lines(&self) -> u16 {
        self.short_side()
    }
}

impl Audio {
    /// When the first decoded sample of packet `number` is due.
    pub fn packet_start(&self, number: u32) -> MediaTime {
        MediaTime::micros(AUDIO_PACKET.as_micros() * i64::from(number)) - self.pre_skip
    }

    /// The packet that holds `time`.
    pub fn packet_at(&self, time: MediaTime) -> u32 {
        index_at(time - MediaTime::ZERO + self.pre_skip, AUDIO_PACKET)
    }
}

fn index_at(offset: Span, step: Span) -> u32 {
    (offset.as_micros() / step.as_micros().max(1)).clamp(0, u32::MAX.into()) as u32
}

/// What other frames need of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameKind {
    /// An IDR frame, with its SPS and PPS: it opens a GOP.
    Key,
    /// A P frame: every later frame of the GOP, in decode order, needs it.
    Reference,
    /// A B frame: no frame needs it.
    Disposable,
}
