//! `[media]`: the title.

use anyhow::{Result, ensure};
use serde::Deserialize;
use weir_lab::{Media, Publisher};
use weir_wire::{FrameRate, MAX_RENDITIONS};

use super::quantity::{Count, CountOrZero, Fps, Height, Kbps, KbpsOrZero, Length, Percent};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MediaTable {
    seconds: Option<Length>,
    fps: Option<Fps>,
    gop_frames: Option<Count>,
    b_frames: Option<CountOrZero>,
    ladder: Option<Vec<Rung>>,
    audio_kbps: Option<KbpsOrZero>,
    variation_percent: Option<Percent>,
    live: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Rung {
    lines: Height,
    kbps: Kbps,
}

impl MediaTable {
    pub fn build(&self) -> Result<Media> {
        let usual = if self.live { Media::default().published_by(Publisher::default()) } else { Media::default() };
        let rungs = |rungs: &Vec<Rung>| rungs.iter().map(|rung| (rung.lines.0 as u16, rung.kbps.rate())).collect();
        let mut media = Media {
            duration: self.seconds.map_or(usual.duration, Length::span),
            frame_rate: self.fps.map_or(usual.frame_rate, |fps| FrameRate::fps(fps.0)),
            gop_frames: self.gop_frames.map_or(usual.gop_frames, |count| count.0 as usize),
            b_frames: self.b_frames.map_or(usual.b_frames, |count| count.0 as usize),
            ladder: self.ladder.as_ref().map_or(usual.ladder, rungs),
            audio: self.audio_kbps.map_or(usual.audio, |kbps| (kbps.0 > 0.0).then(|| Kbps(kbps.0).rate())),
            variation: self.variation_percent.map_or(usual.variation, Percent::share),
            ..usual
        };
        media.ladder.sort();
        ensure!(!self.live || media.b_frames == 0, "a live feed has no B frames. Leave `b_frames` out");
        ensure!(media.ladder.len() <= MAX_RENDITIONS, "the ladder is too long. Give at most {MAX_RENDITIONS} rungs");
        ensure!(
            !media.ladder.is_empty() || media.audio.is_some(),
            "the title has neither picture nor sound. Give `ladder` a rung, or `audio_kbps` a rate"
        );
        Ok(media)
    }
}
