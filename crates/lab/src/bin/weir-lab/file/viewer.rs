//! `[[viewer]]`: a person, a machine and a script.

use anyhow::{Result, bail};
use serde::Deserialize;
use weir_engine::Preferences;
use weir_lab::{Action, DecoderSpeed, Viewer};
use weir_wire::{FrameRate, Latency, MediaTime, Speed};

use super::origin::OriginTable;
use super::quantity::{DecoderFps, Fps, Height, Length, Ppm, Seconds, Times};
use super::set;

/// `decoder_fps` is for pictures of this height.
const DECODER_HEIGHT: u16 = 720;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ViewerTable {
    joins_s: Option<Seconds>,
    start_s: Option<Seconds>,
    low_latency: bool,
    target_latency_s: Option<Length>,
    max_lines: Option<Height>,
    max_fps: Option<Fps>,
    decoder_fps: Option<DecoderFps>,
    drift_ppm: Option<Ppm>,
    speaker_latency_s: Option<Length>,
    origin: Option<OriginTable>,
    action: Vec<ActionTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ActionTable {
    at_s: Seconds,
    #[serde(rename = "do")]
    verb: Option<Verb>,
    seek_s: Option<Seconds>,
    speed: Option<Times>,
    decoder_fps: Option<DecoderFps>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Verb {
    Play,
    Pause,
    Reconnect,
    Leave,
}

impl ViewerTable {
    pub fn build(&self) -> Result<Viewer> {
        let usual = Preferences::default();
        let mut viewer = Viewer::default().preferences(Preferences {
            latency: if self.low_latency { Latency::Low } else { Latency::Normal },
            max_lines: self.max_lines.map_or(usual.max_lines, |height| height.0 as u16),
            max_frame_rate: self.max_fps.map_or(usual.max_frame_rate, |fps| FrameRate::fps(fps.0)),
            ..usual
        });
        viewer = set(viewer, self.joins_s, |viewer, at| viewer.joining(at.instant()));
        viewer = set(viewer, self.start_s, |viewer, from| viewer.starting_from(MediaTime::secs(from.0)));
        viewer = set(viewer, self.decoder_fps, |viewer, fps| viewer.decoder(decoder(fps)));
        viewer = set(viewer, self.target_latency_s, |viewer, target| viewer.latency_target(target.span()));
        viewer = set(viewer, self.drift_ppm, |viewer, drift| viewer.drift_ppm(drift.0));
        viewer = set(viewer, self.speaker_latency_s, |viewer, latency| viewer.speaker_latency(latency.span()));
        viewer = set(viewer, self.origin.as_ref().map(OriginTable::build), Viewer::config);
        self.action.iter().try_fold(viewer, |viewer, action| Ok(viewer.at(action.at_s.instant(), action.build()?)))
    }
}

impl ActionTable {
    fn build(&self) -> Result<Action> {
        Ok(match (self.verb, self.seek_s, self.speed, self.decoder_fps) {
            (Some(Verb::Play), None, None, None) => Action::Play,
            (Some(Verb::Pause), None, None, None) => Action::Pause,
            (Some(Verb::Reconnect), None, None, None) => Action::Reconnect,
            (Some(Verb::Leave), None, None, None) => Action::Leave,
            (None, Some(to), None, None) => Action::Seek(MediaTime::secs(to.0)),
            (None, None, Some(speed), None) => Action::Speed(Speed::times(speed.0)),
            (None, None, None, Some(fps)) => Action::Decoder(decoder(fps)),
            _ => bail!(
                "the action at {} s must do one thing. Give it one of `do`, `seek_s`, `speed` and `decoder_fps`",
                self.at_s.0
            ),
        })
    }
}

fn decoder(fps: DecoderFps) -> DecoderSpeed {
    DecoderSpeed::fps_at(fps.0, DECODER_HEIGHT)
}
