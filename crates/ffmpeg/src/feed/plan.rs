//! What a feed is encoded to. It holds until the publisher stops, or its tracks change.

use std::fmt;

use weir_media::codec::OPUS_RATE;
use weir_media::{Colour, ExactRate, Original, Rung, Unusable, live_title};
use weir_wire::Title;

pub struct Plan {
    pub video: Option<(Video, Source)>,
    pub audio: Option<Audio>,
}

/// What to make of a feed's video.
#[derive(Clone)]
pub struct Video {
    pub rate: ExactRate,
    /// Smallest first, and never empty.
    pub rungs: Vec<Rung>,
    pub colour: Colour,
    pub interlaced: bool,
}

/// The video as the publisher sends it.
#[derive(Clone)]
pub struct Source {
    /// As displayed.
    pub size: (u32, u32),
    /// How to send it as it is, or why not.
    pub original: Result<Original, Unusable>,
    /// The most frames that are decoded before one and shown after it.
    pub reorder_depth: u32,
}

#[derive(Clone, Copy)]
pub struct Audio {
    pub channels: u8,
    /// Whether the feed has more channels than that.
    pub is_surround: bool,
}

impl Plan {
    pub fn rate(&self) -> ExactRate {
        self.video.as_ref().map_or(OPUS_RATE.reduced(), |(video, _)| video.rate)
    }

    pub fn title(&self) -> Title {
        let rungs = self.video.as_ref().map_or(&[][..], |(video, _)| &video.rungs);
        live_title(self.rate(), rungs, self.audio.map(|audio| audio.channels))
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
        let Some((video, source)) = &self.video else { return f.write_str("sound alone") };
        let (fps, sound) = ((video.rate.fps() * 100.0).round() / 100.0, self.audio.map_or(", no sound", |_| ""));
        match (&source.original, source.size, video.size()) {
            (Ok(_), (width, height), _) => write!(f, "{width}x{height} at {fps} fps as published{sound}"),
            (Err(why), _, (width, height)) => {
                write!(f, "up to {width}x{height} at {fps} fps{sound}; encoded anew, as {why}")
            }
        }
    }
}
