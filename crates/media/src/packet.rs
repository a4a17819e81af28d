//! A live feed's packets as the publisher encoded them, without their container.

use bytes::Bytes;
use weir_wire::MediaTime;

/// One video frame, or one or more whole audio frames.
#[derive(Clone, Debug, PartialEq)]
pub struct Packet {
    pub codec: Codec,
    /// When it is presented, by the publisher's clock. That may start anywhere and may jump, but it is the same for
    /// video and audio.
    pub time: MediaTime,
    /// Whether decoding can start here. Audio packets all are.
    pub is_key: bool,
    pub data: Bytes,
}

/// How a packet is coded, with all that a decoder needs besides the packets.
#[derive(Clone, Debug, PartialEq)]
pub enum Codec {
    /// Annex B, with the parameter sets in each keyframe.
    H264,
    /// Likewise.
    Hevc,
    /// A temporal unit of OBUs that have sizes, with the sequence header in each keyframe.
    Av1,
    /// Frames without ADTS headers, and their `AudioSpecificConfig`.
    Aac(Bytes),
    /// One or two channels.
    Opus { channels: u8 },
    /// Any other video that ffmpeg decodes. The size may be zero if the packets hold it.
    OtherVideo { name: FourCc, width: u32, height: u32, config: Bytes },
    /// Any other audio that ffmpeg decodes. The rate and channels may be guesses if the packets hold them.
    OtherAudio { name: FourCc, sample_rate: u32, channels: u32, config: Bytes },
}

/// A codec's name in NUT, which for most is the one in AVI or WAVE: `mpg2`, or `55 00 00 00` for MP3.
pub type FourCc = [u8; 4];

impl Codec {
    pub fn is_video(&self) -> bool {
        matches!(self, Self::H264 | Self::Hevc | Self::Av1 | Self::OtherVideo { .. })
    }
}
