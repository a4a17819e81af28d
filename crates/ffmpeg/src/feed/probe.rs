//! Finds a feed's streams, from as little of it as will do.

use std::time::Duration;

use tokio::process::ChildStdin;
use weir_media::{frame_rate, ladder};

use super::{Input, Plan, Video};
use crate::Result;
use crate::report::{PACKET_ENTRIES, Report, STREAM_ENTRIES, Stream, ratio};
use crate::tool::{Priority, Tool};

/// How much of a feed each try reads. The second is for one that was joined long before its next keyframe.
pub const PROBE_TIMES: [Duration; 2] = [Duration::from_millis(700), Duration::from_secs(10)];
/// How much longer than that a try may take.
const GRACE: Duration = Duration::from_secs(15);
const MAX_SIDE: u32 = 8192;

/// Starts ffprobe, and gives its input and its outcome. That is `None` if a longer `probe_time` may find more.
pub fn probe(
    input: &Input,
    probe_time: Duration,
    max_height: u16,
) -> Result<(ChildStdin, impl Future<Output = Result<Option<Plan>>> + use<>)> {
    let (mut ffprobe, interval) = (Tool::ffprobe(Priority::Live), PROBE_TIMES[0].as_secs_f64());
    ffprobe.args(&format!("-of json -show_entries {STREAM_ENTRIES}:{PACKET_ENTRIES} -read_intervals %+{interval}"));
    input.give_to(&mut ffprobe, probe_time);
    ffprobe.limit = probe_time + GRACE;
    let mut ffprobe = ffprobe.start()?;
    Ok((ffprobe.stdin(), async move { plan(&Report::read(ffprobe).await?, probe_time, max_height) }))
}

fn plan(report: &Report, probe_time: Duration, max_height: u16) -> Result<Option<Plan>> {
    let (video_stream, audio_stream) = (report.streams_of("video").next(), report.streams_of("audio").next());
    let video = video_stream.map(|stream| video(stream, report, max_height)).transpose()?.flatten();
    let channels = audio_stream.map(|stream| stream.channels.min(2) as u8).filter(|&count| count > 0);
    let is_whole = video.is_some() == video_stream.is_some() && channels.is_some() == audio_stream.is_some();
    if video.is_none() && channels.is_none() || !is_whole && probe_time < PROBE_TIMES[1] {
        return Ok(None);
    }
    if !is_whole {
        tracing::warn!("a feed's picture or sound cannot be decoded, and is left out; send H.264 and AAC");
    }
    let is_surround = audio_stream.is_some_and(|stream| stream.channels > 2);
    Ok(Some(Plan { probe_time, video, channels, is_surround }))
}

/// `None` if its size is not known yet.
fn video(stream: &Stream, report: &Report, max_height: u16) -> Result<Option<Video>> {
    let Some(size) = stream.displayed_size(MAX_SIDE)? else { return Ok(None) };
    let packets = report.packets.iter().filter(|packet| packet.stream_index == stream.index);
    let claimed = [&stream.avg_frame_rate, &stream.r_frame_rate].map(|claim| ratio(claim).map(exact));
    let rate = frame_rate::choose(claimed, packets.filter_map(|packet| packet.time()).collect());
    let interlaced = stream.is_interlaced();
    // A frame's end shows only when the next begins: once in MPEG-TS's packets, and once more in the codec's parser.
    let held_frames = u32::from(interlaced) + if report.format.format_name == "mpegts" { 2 } else { 0 };
    let held = Duration::from_secs_f64(f64::from(held_frames) / rate.fps());
    Ok(Some(Video { rate, rungs: ladder(size, rate.fps(), max_height), colour: stream.colour(), interlaced, held }))
}

/// FLV states its rate as a float, which ffmpeg turns into a near miss such as 989/33 for 30000/1001.
fn exact((frames, seconds): (u32, u32)) -> (u32, u32) {
    let nominal = f64::from(frames) / f64::from(seconds) * 1.001;
    let is_ntsc = (1.0..1000.0).contains(&nominal) && (nominal / nominal.round() - 1.0).abs() < 2e-4;
    if is_ntsc { (nominal.round() as u32 * 1000, 1001) } else { (frames, seconds) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_near_miss_becomes_an_ntsc_rate() {
        let claims = [(989, 33), (959, 16), (983, 41), (30, 1), (25, 2)];
        assert_eq!(claims.map(exact), [(30_000, 1001), (60_000, 1001), (24_000, 1001), (30, 1), (25, 2)]);
    }
}
