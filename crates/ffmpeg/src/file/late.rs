//! Finds streams that begin late in a recording. In formats without a header that describes every stream, ffmpeg knows
//! only those that it meets in the first 5 s or so, unless it is told to look further.

use std::collections::HashSet;
use std::path::Path;

use tokio::io::{AsyncBufReadExt, BufReader};

use crate::report::Report;
use crate::tool::{Priority, Tool};
use crate::{Error, Result};

const HEADERLESS_FORMATS: [&str; 3] = ["mpegts", "mpeg", "flv"];
/// A file of at most this size is read through. Of a larger one, some packets are read at each of several times.
const SMALL_BYTES: u64 = 16 << 20;
const SAMPLES: u32 = 16;
const SAMPLED_PACKETS: u32 = 200;
/// The last sample is all of the last so many seconds.
const TAIL: f64 = 3.0;
/// Each ffmpeg holds all that it has looked through in memory.
const MAX_BYTES: u64 = 512 << 20;
/// Past a stream's first keyframe, for that frame and enough others to tell their rate.
const MARGIN_BYTES: u64 = 8 << 20;
const PACKETS: &str = "-of csv=p=0 -show_entries packet=codec_type,stream_index,pos,flags";

/// How many bytes ffmpeg must look through, if `report` lacks a video or audio stream that the file has.
pub(super) async fn probe_bytes(path: &Path, size: u64, report: &Report) -> Result<Option<u64>> {
    if !HEADERLESS_FORMATS.contains(&report.format.format_name.as_str()) {
        return Ok(None);
    }
    let count = count_late(path, size, report).await?;
    if count == 0 {
        return Ok(None);
    }
    let mut ffprobe = Tool::ffprobe(Priority::Foreground).file(path);
    let limit = ffprobe.reading(size.min(MAX_BYTES)).limit;
    let mut ffprobe = ffprobe.args(PACKETS).start()?;
    let mut lines = BufReader::new(ffprobe.stdout()).lines();
    let find = async {
        let (mut begun, mut position, mut needed) = (HashSet::new(), 0, None);
        while let Some(line) = lines.next_line().await?.filter(|_| begun.len() < count) {
            let Some(packet) = Packet::parse(&line) else { continue };
            position = packet.position.unwrap_or(position);
            if position > MAX_BYTES {
                tracing::warn!("{path:?}: a track is skipped, as it begins past the first {} MiB", MAX_BYTES >> 20);
                break;
            }
            if packet.is_key && !is_described(report, packet.stream) && begun.insert(packet.stream) {
                needed = Some(position + MARGIN_BYTES);
            }
        }
        Ok(needed)
    };
    tokio::time::timeout(limit, find).await.unwrap_or(Err(Error::TooSlow(limit.as_secs())))
}

/// How many streams have packets in the file, and no description in `report`.
async fn count_late(path: &Path, size: u64, report: &Report) -> Result<usize> {
    let mut ffprobe = Tool::ffprobe(Priority::Foreground).file(path);
    match report.format.duration.get().filter(|_| size > SMALL_BYTES) {
        Some(length) => {
            let start = report.format.start_time.get().unwrap_or(0.0);
            let time = |sample| start + length * f64::from(sample) / f64::from(SAMPLES);
            let samples: String = (1..SAMPLES).map(|at| format!("{:.3}%+#{SAMPLED_PACKETS},", time(at))).collect();
            // The count bounds it where the claimed length is far too short.
            let tail = format!("{:.3}%+#{}", time(SAMPLES) - TAIL, SAMPLES * SAMPLED_PACKETS);
            ffprobe.args(&format!("-read_intervals {samples}{tail}"))
        }
        None => ffprobe.reading(size),
    };
    let mut streams = HashSet::new();
    match ffprobe.args(PACKETS).start()?.lines(|line| streams.extend(Packet::parse(line).map(|it| it.stream))).await {
        Err(error) if error.is_transient() => Err(error),
        // A seek may fail where the clock jumps. What was seen until then still counts.
        _ => Ok(streams.into_iter().filter(|&stream| !is_described(report, stream)).count()),
    }
}

fn is_described(report: &Report, index: u32) -> bool {
    report.streams.iter().any(|stream| stream.index == index && (stream.width > 0 || stream.channels > 0))
}

struct Packet {
    stream: u32,
    /// Only the first of the frames in one of the container's packets has it.
    position: Option<u64>,
    is_key: bool,
}

impl Packet {
    /// `None` unless it is of video or audio.
    fn parse(line: &str) -> Option<Self> {
        let fields: Vec<_> = line.split(',').collect();
        let ["video" | "audio", stream, position, flags, ..] = fields.as_slice() else { return None };
        Some(Self { stream: stream.parse().ok()?, position: position.parse().ok(), is_key: flags.contains('K') })
    }
}
