//! Starts ffmpeg early enough in a source that everything from a given time on is decoded as a run from its start
//! would decode it.

use std::path::Path;

use weir_media::{Seeking, Source, VideoStream};
use weir_wire::Span;

use crate::report::Report;
use crate::tool::{Input, Priority, Tool};

/// The deinterlacer looks at the frame before, and frames after a keyframe may be shown before it.
const VIDEO_MARGIN: f64 = 0.2;
/// Audio may be interleaved this many seconds from its video, and its decoder needs a frame or two to settle.
const AUDIO_MARGIN: f64 = 2.0;
/// How many seconds back to look for a keyframe, each time that the last look found none.
const LOOK_BACK: [f64; 3] = [12.0, 60.0, 600.0];

/// An ffmpeg that gives every frame shown from `start` on.
pub(super) async fn video(file: &Path, source: &Source, video: &VideoStream, start: Span, priority: Priority) -> Tool {
    let time = (source.origin() + start).as_secs() - VIDEO_MARGIN;
    let seek_to = match source.seeking {
        Seeking::Searched => before_keyframe(input(file, source), video.stream, time, source.origin().as_secs()).await,
        _ => Some(time),
    };
    ffmpeg("", file, source, seek_to, priority)
}

/// An ffmpeg that gives all the audio from `start` on.
pub(super) fn audio(file: &Path, source: &Source, start: Span, priority: Priority) -> Tool {
    ffmpeg("", file, source, Some((source.origin() + start).as_secs() - AUDIO_MARGIN), priority)
}

/// A time from which reading reaches a keyframe that is shown no later than `time`.
async fn before_keyframe(file: Input<'_>, stream: u32, time: f64, zero: f64) -> Option<f64> {
    for from in LOOK_BACK.into_iter().map(|back| time - back).take_while(|&from| from > zero.max(0.0)) {
        let packets = Report::packets_between(file, stream, from, time).await.ok()?;
        if let Some(key) = packets.iter().rfind(|packet| packet.is_key() && packet.time().is_some_and(|at| at <= time))
        {
            return Some(key.dts_time.get().map_or(from, |decoded| from.max(decoded - VIDEO_MARGIN)));
        }
    }
    None
}

fn input<'a>(path: &'a Path, source: &Source) -> Input<'a> {
    Input { path, probe_bytes: source.details.as_ref().and_then(|details| details.probe_bytes) }
}

/// An ffmpeg in whose timestamps the title's zero is [`Source::origin`]. `options` are those of its input.
pub(super) fn ffmpeg(options: &str, file: &Path, source: &Source, seek_to: Option<f64>, priority: Priority) -> Tool {
    let file = input(file, source);
    if let Seeking::FromStart(_) = source.seeking {
        let mut ffmpeg = Tool::ffmpeg(options, priority).file(file);
        // ffmpeg repairs timestamps from the streams that it reads, so every run must read the same ones.
        let audio = source.audio.iter().map(|audio| audio.stream);
        for stream in source.video.iter().map(|video| video.stream).chain(audio) {
            ffmpeg.args(&format!("-map 0:{stream}"));
        }
        ffmpeg.args("-c copy -f null -");
        return ffmpeg;
    }
    let seek_to = seek_to.filter(|&seek_to| seek_to > source.origin().as_secs().max(0.0));
    let seek =
        seek_to.map(|seek_to| format!("-seek_timestamp 1 -noaccurate_seek -ss {seek_to:.6}")).unwrap_or_default();
    Tool::ffmpeg(&format!("{options} -copyts {seek}"), priority).file(file)
}
