//! Finds the sound tracks of a source that can be encoded.

use std::path::Path;
use std::time::Duration;

use weir_wire::Span;

use super::filters;
use super::report::{Report, Stream};
use super::tool::Tool;
use crate::store::TrackName;
use crate::{Error, Result};

/// The most tracks of a title, the default one included.
const MAX_TRACKS: usize = 16;
/// How far to look for a packet that decodes.
const SAMPLED_PACKETS: usize = 250;
const TRIAL_TIME: Duration = Duration::from_secs(120);

pub(super) struct Sound {
    pub stream: u32,
    pub name: TrackName,
    pub stereo: bool,
    pub starts_late: bool,
}

impl Sound {
    pub fn new(stream: &Stream, starts_late: bool) -> Self {
        Self { stream: stream.index, name: stream.name(), stereo: stream.channels > 1, starts_late }
    }
}

/// The time of a stream's first decodable sound.
pub(super) async fn first_time(path: &Path, stream: Option<&Stream>) -> Result<Option<f64>> {
    let Some(stream) = stream.filter(|stream| stream.channels > 0) else { return Ok(None) };
    let frames = Report::frames(path, stream, SAMPLED_PACKETS).await?;
    Ok(frames.first().map(|frame| frame.best_effort_timestamp_time.get().unwrap_or(0.0)))
}

/// The tracks besides `default`, in the source's order. `origin` is the source's time at which the title starts.
pub(super) async fn others(path: &Path, report: &Report, default: &Stream, origin: f64) -> Vec<Sound> {
    let mut streams = report.streams.iter().filter(|s| s.codec_type == "audio" && s.index != default.index);
    let mut sounds = Vec::new();
    for stream in streams.by_ref().take(MAX_TRACKS - 1) {
        match try_out(path, stream, origin).await {
            Some(sound) => sounds.push(sound),
            None => tracing::warn!("{path:?}: sound in stream {} skipped, as ffmpeg cannot convert it", stream.index),
        }
    }
    if streams.next().is_some() {
        tracing::warn!("{path:?}: only its first {MAX_TRACKS} sound tracks are kept");
    }
    sounds
}

/// All tracks are encoded in one run, which one that is empty or cannot be mixed down would fail.
async fn try_out(path: &Path, stream: &Stream, origin: f64) -> Option<Sound> {
    let sound = Sound::new(stream, first_time(path, Some(stream)).await.ok()?? > origin);
    let mut ffmpeg = Tool::ffmpeg(&["-copyts", "-max_error_rate", "1"], path, Path::new("/"));
    ffmpeg.args("-filter_complex").args(&filters::sound(1, &sound, Span::secs(origin)));
    let run = ffmpeg.args("-map [opus1] -frames:a 1 -abort_on empty_output -f null -").run(|_| (), Error::Encode);
    tokio::time::timeout(TRIAL_TIME, run).await.ok()?.ok().map(|()| sound)
}
