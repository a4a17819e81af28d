//! The codecs that Weir encodes to. Audio is Opus for the player, and AAC-LC for HLS, downloads and recordings.

use serde::{Deserialize, Serialize};
use weir_wire::Bitrate;

use crate::ExactRate;

/// Of all encoded audio, in hertz.
pub const SAMPLE_RATE: u32 = 48_000;
/// Of stereo where the link allows, in either codec.
pub const HIGH_AUDIO_BITRATE: Bitrate = Bitrate::kbps(128);
/// Packets a second.
pub const OPUS_RATE: ExactRate = ExactRate { frames: SAMPLE_RATE, seconds: 960 };
pub const AAC_RATE: ExactRate = ExactRate { frames: SAMPLE_RATE, seconds: 1024 };
/// libopus's look-ahead in samples, normally and in its low-delay mode.
pub const OPUS_PRE_SKIP: u32 = 312;
pub const LOW_DELAY_OPUS_PRE_SKIP: u32 = 120;

/// The codec of an efficient ladder. A later one needs fewer bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum VideoCodec {
    H264,
    Av1,
}

impl VideoCodec {
    pub const ALL: [Self; 2] = [Self::H264, Self::Av1];

    /// As flags and file names have it.
    pub fn name(self) -> &'static str {
        if self == Self::H264 { "h264" } else { "av1" }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AudioCodec {
    Opus,
    Aac,
}

impl AudioCodec {
    /// As RFC 6381 writes it.
    pub fn name(self) -> &'static str {
        if self == Self::Aac { "mp4a.40.2" } else { "opus" }
    }

    /// The usual, lower one, which a thin link can carry.
    pub fn bitrate(self, channels: u8) -> Bitrate {
        Bitrate::kbps(if self == Self::Aac && channels > 1 { 96 } else { 64 })
    }
}
