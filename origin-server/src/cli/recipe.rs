//! The flags that choose which sources are taken, and what is made of each.

use clap::{Args, ValueEnum};
use weir_media::codec::VideoCodec;

use crate::titles::stored::Recipe;

#[derive(Args)]
pub(super) struct RecipeOptions {
    /// The efficient ladders to make and to send, beside the quick H.264 one
    #[arg(long, value_name = "A,B", value_delimiter = ',', default_value = "h264,av1")]
    codecs: Vec<Codec>,
    /// Never send a file's or a feed's own video, whose bitrate may be far above the ladder's
    #[arg(long)]
    no_passthrough: bool,
    /// Encode in software, even where a hardware encoder passes its trial
    #[arg(long)]
    no_hardware: bool,
    /// Also follow symbolic links that lead out of the served folders
    #[arg(long)]
    follow_links: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Codec {
    H264,
    Av1,
    None,
}

impl RecipeOptions {
    pub fn recipe(&self) -> Recipe {
        let codecs = self.codecs.iter().filter_map(|codec| match codec {
            Codec::H264 => Some(VideoCodec::H264),
            Codec::Av1 => Some(VideoCodec::Av1),
            Codec::None => None,
        });
        Recipe {
            codecs: codecs.collect(),
            passthrough: !self.no_passthrough,
            hardware: !self.no_hardware,
            upgrade: false,
            follow_links: self.follow_links,
        }
    }
}
