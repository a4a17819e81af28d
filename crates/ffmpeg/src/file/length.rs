//! Finds where each stream really ends. A container's claim is only a hint of where to look: it may be a guess from
//! the bitrate, be missing, or count what was cut off.

use std::collections::HashMap;
use std::io;

use super::clock;
use crate::report::{Report, Stream};
use crate::tool::{Input, Priority, Tool};
use crate::{Error, Result};

/// A file of at most this size is read through, which takes no longer than seeking in it.
const SMALL_BYTES: u64 = 4 << 20;
/// How many seconds before the claimed end the reading starts.
const TAIL: f64 = 10.0;
/// A clock has jumped if it goes this many seconds back, or forward. ffmpeg uses the same rule.
const MAX_STEP_BACK: f64 = 0.1;
const MAX_STEP: f64 = 10.0;

/// When a stream's last packet starts and ends, in seconds of the source's clock with its jumps taken out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct End {
    pub last: f64,
    pub end: f64,
}

#[derive(Default)]
pub(super) struct Lengths {
    streams: HashMap<u32, Track>,
    /// Whether the timestamps of any video or audio stream jump.
    pub jumps: bool,
}

#[derive(Default)]
struct Track {
    end: Option<End>,
    /// When the last packet was decoded, and when the next should be.
    decoded: Option<(f64, f64)>,
    /// What is added to timestamps to cancel the jumps so far.
    offset: f64,
}

pub(super) fn clock_may_jump(report: &Report) -> bool {
    matches!(report.format.format_name.as_str(), "mpegts" | "mpeg" | "ogg")
}

/// `main` is the stream whose end must be found: the video, or else the default audio.
pub(super) async fn measure(file: Input<'_>, size: u64, report: &Report, main: Option<&Stream>) -> Result<Lengths> {
    let Some(main) = main else { return Ok(Lengths::default()) };
    let claimed = main.duration.get().or(report.format.duration.get());
    let tail = claimed.map(|length| main.start_time.get().unwrap_or(0.0) + length - TAIL);
    let (path, is_mpeg) = (file.path.to_owned(), matches!(report.format.format_name.as_str(), "mpegts" | "mpeg"));
    let is_steady = || tokio::task::spawn_blocking(move || clock::is_steady(&path));
    if let Some(from) = tail.filter(|&from| from > 0.0 && size > SMALL_BYTES)
        && (!is_mpeg || is_steady().await.map_err(io::Error::from)?.map_err(Error::Unreadable)?)
        && let Ok(mut lengths) = read(file, size, report, &format!("-read_intervals {from:.6}")).await
        && lengths.of(main.index).is_some()
        && !lengths.jumps
    {
        // Audio that has ended by then is made up with silence.
        for stream in report.streams_of("audio") {
            lengths.streams.entry(stream.index).or_default().end.get_or_insert(End { last: from, end: from });
        }
        return Ok(lengths);
    }
    read(file, size, report, "").await
}

async fn read(file: Input<'_>, size: u64, report: &Report, interval: &str) -> Result<Lengths> {
    let played = report.streams.iter().filter(|stream| matches!(stream.codec_type.as_str(), "video" | "audio"));
    let streams = played.map(|stream| (stream.index, Track::default())).collect();
    let (mut lengths, may_jump) = (Lengths { streams, jumps: false }, clock_may_jump(report));
    let mut ffprobe = Tool::ffprobe(Priority::Foreground).file(file);
    ffprobe.args(interval).args("-of csv=p=0 -show_entries packet=stream_index,pts_time,dts_time,duration_time,flags");
    ffprobe.reading(size).start()?.lines(|line| lengths.take(line, may_jump)).await?;
    Ok(lengths)
}

impl Lengths {
    pub fn of(&self, stream: u32) -> Option<End> {
        self.streams.get(&stream)?.end
    }

    /// Takes ffprobe's line about one packet.
    fn take(&mut self, line: &str, may_jump: bool) {
        let fields: Vec<&str> = line.split(',').collect();
        let &[stream, shown, decoded, duration, flags, ..] = fields.as_slice() else { return };
        let Some(track) = stream.parse().ok().and_then(|stream| self.streams.get_mut(&stream)) else { return };
        let seconds = |text: &str| text.parse().ok().filter(|seconds: &f64| seconds.is_finite());
        let (last, due) = track.decoded.unzip();
        let (shown, duration) = (seconds(shown), seconds(duration).unwrap_or(0.0));
        let stamped = seconds(decoded).or(shown.filter(|_| last.is_none()));
        let decoded = stamped.map_or(due.unwrap_or(0.0), |time| time + track.offset);
        let jump = last.zip(due).filter(|&(last, due)| decoded < last - MAX_STEP_BACK || decoded > due + MAX_STEP);
        let correction = jump.filter(|_| may_jump).map_or(0.0, |(_, due)| due - decoded);
        self.jumps |= correction != 0.0;
        track.offset += correction;
        track.decoded = Some((decoded + correction, decoded + correction + duration));
        // An edit list marks the packets after its end as discarded.
        if !flags.contains('D') {
            let start = shown.map_or(decoded + correction, |time| time + track.offset);
            let known = track.end.unwrap_or(End { last: start, end: start });
            track.end = Some(End { last: known.last.max(start), end: known.end.max(start + duration) });
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn recordings_laid_end_to_end_last_as_long_as_their_sum(parts in vec((0..2u32, 2..40u32), 1..5)) {
            let mut lengths = Lengths { streams: [(0, Track::default())].into(), jumps: false };
            // Each starts at zero, or well after the last.
            for (&(later, frames), number) in parts.iter().zip(0..) {
                for time in (0..frames).map(|frame| f64::from(later * number * 100) + f64::from(frame) * 0.25) {
                    lengths.take(&format!("0,{time},{time},0.25,K_"), true);
                    lengths.take("1,N/A,N/A,N/A,__", true);
                }
            }
            let end = f64::from(parts.iter().map(|part| part.1).sum::<u32>()) * 0.25;
            prop_assert_eq!((lengths.of(0), lengths.jumps), (Some(End { last: end - 0.25, end }), parts.len() > 1));
        }
    }
}
