//! What a feed is encoded to. It holds for the whole publishing.

use std::fmt;
use std::time::Duration;

use weir_wire::{Audio, Bitrate, FrameRate, Rendition, Span, Title};

use crate::encode::Rung;
use crate::store::ExactRate;

pub(super) const OPUS_BITRATE: Bitrate = Bitrate::kbps(64);
/// The look-ahead of Opus in its low-delay mode.
const OPUS_DELAY: Span = Span::micros(2500);
const OPUS_RATE: ExactRate = ExactRate { frames: 50, seconds: 1 };

pub(in crate::live) struct Plan {
    /// How much of the input ffmpeg must see to know its streams.
    pub(super) study: Duration,
    pub(super) picture: Option<Picture>,
    pub(super) channels: Option<u8>,
}

pub(super) struct Picture {
    pub rate: ExactRate,
    /// Smallest first, and never empty.
    pub rungs: Vec<Rung>,
    /// The source's colour matrix, as ffmpeg's `scale` names it.
    pub matrix: &'static str,
    pub interlaced: bool,
    /// How long the demuxer and the deinterlacer keep each picture.
    pub held: Duration,
}

impl Plan {
    pub fn rate(&self) -> ExactRate {
        self.picture.as_ref().map_or(OPUS_RATE, |picture| picture.rate)
    }

    pub fn title(&self) -> Title {
        title(self.rate(), self.picture.as_ref().map_or(&[], |picture| &picture.rungs), self.channels)
    }
}

pub(in crate::live) fn title(rate: ExactRate, rungs: &[Rung], channels: Option<u8>) -> Title {
    let rendition = |rung: &Rung| Rendition {
        width: rung.width,
        height: rung.height,
        bitrate: rung.bitrate,
        codec: format!("avc1.6400{:02x}", rung.level(rate.fps())),
    };
    Title {
        duration: Span::ZERO,
        live: true,
        frame_rate: FrameRate::fps(rate.fps()),
        gop: rate.gop(),
        renditions: rungs.iter().map(rendition).collect(),
        audio: channels.map(|channels| Audio { channels, bitrate: OPUS_BITRATE, pre_skip: OPUS_DELAY }),
    }
}

impl Picture {
    /// The size that pictures are decoded to: the top rung's.
    pub fn size(&self) -> (u16, u16) {
        self.rungs.last().map_or((2, 2), |rung| (rung.width, rung.height))
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(picture) = &self.picture else { return f.write_str("sound alone") };
        let ((width, height), fps) = (picture.size(), (picture.rate.fps() * 100.0).round() / 100.0);
        write!(f, "up to {width}x{height} at {fps} fps{}", if self.channels.is_some() { "" } else { ", no sound" })
    }
}
