//! What a feed is encoded to. It holds until the publisher stops.

use std::fmt;
use std::time::Duration;

use weir_media::codec::OPUS_RATE;
use weir_media::{Colour, ExactRate, Rung, live_title};
use weir_wire::Title;

pub struct Plan {
    /// How much of the input ffmpeg must see to know its streams.
    pub probe_time: Duration,
    pub video: Option<Video>,
    pub channels: Option<u8>,
    /// Whether the feed has more channels than that.
    pub is_surround: bool,
}

pub struct Video {
    pub rate: ExactRate,
    /// Smallest first, and never empty.
    pub rungs: Vec<Rung>,
    pub colour: Colour,
    pub interlaced: bool,
    /// How long the demuxer and the deinterlacer hold each frame back.
    pub held: Duration,
}

impl Plan {
    pub fn rate(&self) -> ExactRate {
        self.video.as_ref().map_or(OPUS_RATE.reduced(), |video| video.rate)
    }

    pub fn title(&self) -> Title {
        live_title(self.rate(), self.video.as_ref().map_or(&[], |video| &video.rungs), self.channels)
    }
}

impl Video {
    /// The size that frames are decoded to: the top rung's.
    pub fn size(&self) -> (u16, u16) {
        self.rungs.last().map_or((2, 2), |rung| (rung.width, rung.height))
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(video) = &self.video else { return f.write_str("sound alone") };
        let ((width, height), fps) = (video.size(), (video.rate.fps() * 100.0).round() / 100.0);
        write!(f, "up to {width}x{height} at {fps} fps{}", if self.channels.is_some() { "" } else { ", no sound" })
    }
}
