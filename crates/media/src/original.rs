//! The source's own video, which is a title's top rendition where browsers can show it as it is.

use serde::{Deserialize, Serialize};
use weir_wire::FrameKind;

use crate::bitstream::{Bitstream, Format};
use crate::h264::{NAL_SPS, START_CODE, units};
use crate::{Malformed, sps};

/// The longest sides of a source that is sent as it is: 4K.
pub const MAX_ORIGINAL_SIZE: (u32, u32) = (4096, 2304);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Original {
    pub bitstream: Bitstream,
    pub bt601: bool,
    pub full_range: bool,
    /// The bytes of the container between a packet's position, as ffprobe gives it, and its data.
    pub packet_head: u8,
    /// Of the whole file, in bits a second.
    pub bitrate: u64,
}

impl Original {
    /// As [`Bitstream::frame`]. H.264 is made to name its colours, since browsers believe the parameter sets, or their
    /// own guess, rather than what a decoder is configured with.
    pub fn frame(&self, packet: &[u8]) -> Result<(FrameKind, Vec<u8>), Malformed> {
        let (kind, frame) = self.bitstream.frame(packet)?;
        if kind != FrameKind::Key || self.bitstream.format != Format::H264 || !(self.bt601 || self.full_range) {
            return Ok((kind, frame));
        }
        let tag = |unit: &[u8]| {
            let tagged = (unit[0] & 0x1f == NAL_SPS).then(|| sps::with_colours(unit, self.bt601, self.full_range));
            [&START_CODE, tagged.flatten().as_deref().unwrap_or(unit)].concat()
        };
        Ok((kind, units(&frame).flat_map(tag).collect()))
    }
}

/// Why the ladder serves in the source's place.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum Unusable {
    #[error("its codec is not H.264, HEVC, VP9 or AV1, in 4:2:0 at a depth that browsers decode")]
    Codec,
    #[error("its codec is not H.264, which alone is passed through live")]
    LiveCodec,
    #[error("its keyframes are too far apart; have the encoder send an IDR frame every 2 s")]
    FewKeyframes,
    #[error("its frames are not stored whole and timed, as in MP4 and Matroska")]
    Container,
    #[error("it is interlaced")]
    Interlaced,
    #[error("it is HDR, which the player's surface cannot show")]
    Hdr,
    #[error("its colours are neither BT.709 nor BT.601")]
    Colour,
    #[error("it must be rotated or stretched to be shown")]
    Shape,
    #[error("it is larger than 4K")]
    Size,
    #[error("it has more than 60 frames a second")]
    FrameRate,
    #[error("its GOPs are open, so that it cannot be joined at its keyframes")]
    OpenGops,
    #[error("it is larger than --max-lines")]
    MaxHeight,
    #[error("--no-passthrough is given")]
    Disabled,
    #[error("it was prepared without it; `weir prepare --upgrade` adds it")]
    #[serde(other)]
    NotProbed,
}
