//! Finds the audio tracks of a source that can be encoded.

use futures_util::future::join_all;
use weir_media::{AudioStream, Grid, MAX_AUDIO_TRACKS, Revision};
use weir_wire::Span;

use crate::report::{Frame, Report, Stream, ratio};
use crate::tool::{Input, Priority, Tool};
use crate::{Result, filters};

/// How far to look for a packet that decodes.
const SAMPLED_PACKETS: usize = 250;
/// No container rounds its timestamps by more seconds than this.
const MAX_ROUNDING: f64 = 0.002;

/// An audio stream whose length is not known yet.
pub(super) struct Found {
    pub audio: AudioStream,
    /// The source's time of its first decodable sample, in seconds.
    pub start: f64,
}

/// `default` first, and then the others in the source's order.
pub(super) async fn all(input: Input<'_>, report: &Report, default: Option<&Stream>) -> Result<Vec<Found>> {
    let Some(default) = default else { return Ok(Vec::new()) };
    let path = input.path;
    let others = report.streams_of("audio").filter(|stream| stream.index != default.index);
    let mut streams = std::iter::once(default).chain(others);
    let tried: Vec<_> = streams.by_ref().take(MAX_AUDIO_TRACKS).collect();
    if streams.next().is_some() {
        tracing::warn!("{path:?}: only its first {MAX_AUDIO_TRACKS} sound tracks are kept");
    }
    let mut audio = Vec::new();
    for (stream, found) in tried.iter().zip(join_all(tried.iter().map(|stream| probe(input, stream))).await) {
        match found {
            Ok(Some(found)) => audio.push(found),
            Err(error) if error.is_transient() => return Err(error),
            _ => tracing::warn!("{path:?}: sound in stream {} skipped, as ffmpeg cannot convert it", stream.index),
        }
    }
    Ok(audio)
}

async fn probe(input: Input<'_>, stream: &Stream) -> Result<Option<Found>> {
    let sample_rate = stream.sample_rate.parse().ok().filter(|&rate| rate > 0 && stream.channels > 0);
    let Some(sample_rate) = sample_rate else { return Ok(None) };
    let frames = Report::frames(input, stream, SAMPLED_PACKETS).await?;
    let Some(first) = frames.first() else { return Ok(None) };
    let start = first.best_effort_timestamp_time.get().unwrap_or(0.0);
    let tick = ratio(&stream.time_base).map_or(0.0, |(above, below)| f64::from(above) / f64::from(below));
    let (stereo, grid) = (stream.channels > 1, grid(&frames, sample_rate, tick));
    let audio = AudioStream { stream: stream.index, name: stream.name(), stereo, sample_rate, grid, length: 0 };
    // Some sets of channels have no layout to mix down by.
    if stream.channels > 2 {
        let mut ffmpeg = Tool::ffmpeg("-copyts", Priority::Foreground).file(input);
        ffmpeg.args("-filter_complex").args(&filters::decoded_audio(&audio, Revision::NEWEST, Span::secs(start), 0));
        ffmpeg.args("-map [out] -frames:a 1 -f null -").start()?.lines(|_| ()).await?;
    }
    Ok(Some(Found { audio, start }))
}

/// `tick` is the container's unit of time, in seconds.
fn grid(frames: &[Frame], sample_rate: u32, tick: f64) -> Option<Grid> {
    // The first and the last may be trimmed.
    let frames = frames.get(2..frames.len().checked_sub(1)?)?;
    let step = frames.iter().map(|frame| frame.nb_samples).reduce(num_integer::gcd)?;
    let rate = f64::from(sample_rate);
    let phase = (frames.first()?.best_effort_timestamp_time.get()? * rate).round() as i64;
    let tolerance = ((2.0 * tick).min(MAX_ROUNDING) * rate).ceil() as u32;
    (step > 1).then_some(Grid { phase, step, tolerance })
}
