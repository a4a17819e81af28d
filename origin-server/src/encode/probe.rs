//! Finds what a source shows and sounds like, and where its timeline starts and ends, without reading all of it.

use std::path::Path;

use weir_wire::Span;

use super::length::{self, End};
use super::report::{Report, Stream, ratio};
use super::source::{Colour, Picture, Seeking, Source};
use super::{captions, frame_rate, sound};
use crate::store::{SAMPLE_RATE, SourceFile};
use crate::{Error, Result};

/// The longest side of a source picture, in pixels.
const MAX_SIDE: u32 = 16_384;
pub(super) const MAX_HOURS: f64 = 48.0;
/// How far to look for a keyframe, and over how many frames their rate is measured.
const SAMPLED_PACKETS: usize = 1000;
/// Enough packets for a decoder to give its first frame: for most, and for any.
const DECODER_DELAY_PACKETS: [usize; 2] = [4, 40];
/// Sound that leads the picture by more seconds than this is content, and is kept under a still of the first frame.
const MAX_TRIMMED_LEAD: f64 = 1.0;
/// Formats in which ffmpeg seeks to a keyframe, and those that have no timestamps to seek by.
const INDEXED_FORMATS: [&str; 3] = ["mov", "matroska", "avi"];
const BARE_FORMATS: [&str; 5] = ["h264", "hevc", "m4v", "mpegvideo", "obu"];

/// How a picture begins. Times are the source's own, in seconds.
struct Opening {
    picture: Picture,
    first_frame: f64,
}

pub(crate) async fn probe(file: &SourceFile) -> Result<Source> {
    let path = file.path();
    let report = Report::of_file(path).await?;
    let (video, audio) = (main_stream(&report, "video"), main_stream(&report, "audio"));
    video.map(displayed_size).transpose()?;
    // Where the clock jumps, the container's claim may be anything.
    let claimed = video.or(audio).and_then(|stream| stream.duration.get()).or(report.format.duration.get());
    check_length(claimed.filter(|_| !length::clock_may_jump(&report)).unwrap_or(0.0))?;
    let (opening, heard, lengths) = tokio::try_join!(
        probe_picture(path, video),
        sound::all(path, &report, audio),
        length::measure(file, &report, video.or(audio))
    )?;
    let video_start = video.and_then(|stream| stream.start_time.get());
    let zero = match (&opening, heard.first().map(|sound| sound.start)) {
        (Some(_), Some(sound)) if video_start.is_some_and(|start| start - sound > MAX_TRIMMED_LEAD) => sound,
        (Some(opening), _) => opening.first_frame,
        (None, Some(sound)) => sound,
        (None, None) => return Err(Error::NotMedia("it has no picture or sound that can be decoded".into())),
    };

    let picture = opening.map(|Opening { picture, .. }| {
        let End { last, end } = lengths.of(picture.stream).unwrap_or(End { last: zero, end: zero });
        check_length(end - zero)?;
        let frames = |time: f64| (time - zero) * picture.rate.fps();
        // The last frame counts even if it is said to last no time.
        let frames = frames(end).round().max((frames(last) + 0.25).floor() + 1.0).max(1.0) as u32;
        Result::Ok(Picture { frames, ..picture })
    });
    let sounds = heard.into_iter().map(|sound::Heard { mut sound, .. }| {
        let seconds = lengths.of(sound.stream).map_or(0.0, |end| end.end - zero);
        sound.length = (seconds * f64::from(SAMPLE_RATE)).round().max(1.0) as u64;
        check_length(seconds).map(|()| sound)
    });
    let (picture, sounds) = (picture.transpose()?, sounds.collect::<Result<Vec<_>>>()?);

    let format = report.format.format_name.split(',').next().unwrap_or_default();
    let seeking = if lengths.jumps || BARE_FORMATS.contains(&format) {
        let used = report.streams.iter().filter(|stream| sounds.iter().any(|sound| sound.stream == stream.index));
        Seeking::FromStart(Span::secs(zero - ffmpeg_zero(&report, used.chain(video))).as_micros())
    } else if INDEXED_FORMATS.contains(&format) {
        Seeking::Indexed
    } else {
        Seeking::Searched
    };
    Ok(Source { zero: Span::secs(zero).as_micros(), seeking, picture, sounds, captions: captions::all(path, &report) })
}

fn check_length(seconds: f64) -> Result<()> {
    if seconds > MAX_HOURS * 3600.0 {
        Err(Error::BeyondLimits(format!("longer than {MAX_HOURS} hours")))
    } else {
        Ok(())
    }
}

/// The stream marked as the default, or else the first. Cover art is not video.
fn main_stream<'a>(report: &'a Report, kind: &str) -> Option<&'a Stream> {
    let streams = report.streams.iter().filter(|s| s.codec_type == kind && s.disposition.attached_pic == 0);
    streams.min_by_key(|stream| stream.disposition.default == 0)
}

/// What ffmpeg subtracts from every timestamp. In formats whose clock may jump, it counts only the streams in use.
fn ffmpeg_zero<'a>(report: &Report, used: impl Iterator<Item = &'a Stream>) -> f64 {
    let earliest_used = used.filter_map(|stream| stream.start_time.get()).reduce(f64::min);
    let clock_may_jump = length::clock_may_jump(report);
    report.format.start_time.get().map_or(0.0, |start| earliest_used.filter(|_| clock_may_jump).unwrap_or(start))
}

async fn probe_picture(path: &Path, stream: Option<&Stream>) -> Result<Option<Opening>> {
    let Some(stream) = stream else { return Ok(None) };
    let size = displayed_size(stream)?;
    let packets = Report::packets(path, stream, SAMPLED_PACKETS).await?;
    // An edit list marks the packets before its start as discarded.
    let first_shown = packets.iter().position(|packet| !packet.flags.contains('D')).unwrap_or(0);
    let first_key = packets.iter().position(|packet| packet.is_key()).unwrap_or(0);
    let key = packets.get(first_key);
    let key_time = key.and_then(|packet| packet.pts_time.get()).unwrap_or(f64::MIN);
    let mut frames = Vec::new();
    // After a cut, the first frame may be the last of a long run of B frames to be decoded.
    for &delay in &DECODER_DELAY_PACKETS[usize::from(first_shown > 0)..] {
        frames = Report::frames(path, stream, first_key.max(first_shown) + delay).await?;
        // Some decoders show grey frames before the first keyframe.
        frames.retain(|frame| frame.best_effort_timestamp_time.get().is_none_or(|time| time >= key_time));
        if frames.first().is_some_and(|frame| frame.best_effort_timestamp_time.get().is_some()) {
            break;
        }
    }
    let Some(first) = frames.first() else { return Err(Error::NotMedia("its picture cannot be decoded".into())) };
    let first_frame = first.best_effort_timestamp_time.get().or(stream.start_time.get()).unwrap_or(0.0);
    let key_decoded = key.filter(|key| key.pts_time.get().is_none()).and_then(|key| key.dts_time.get());

    let times = packets.iter().filter_map(|packet| packet.time()).collect();
    let claimed = [&stream.r_frame_rate, &stream.avg_frame_rate].map(|text| ratio(text));
    let picture = Picture {
        stream: stream.index,
        size,
        rate: frame_rate::choose(claimed, times),
        frames: 0,
        delay: None,
        interlaced: matches!(stream.field_order.as_str(), "tt" | "bb" | "tb" | "bt") || first.interlaced_frame != 0,
        colour: colour(stream),
    };
    let reordering = f64::from(stream.has_b_frames) / picture.rate.fps();
    let delay = key_decoded.map_or(0.0, |decoded| reordering.min(first_frame - decoded));
    let picture = Picture { delay: (delay > 0.0).then(|| Span::secs(delay).as_micros()), ..picture };
    Ok(Some(Opening { picture, first_frame: first_frame - delay.max(0.0) }))
}

fn displayed_size(stream: &Stream) -> Result<(u32, u32)> {
    if stream.width == 0 || stream.height == 0 {
        return Err(Error::NotMedia("its picture cannot be decoded".into()));
    }
    let (wide, tall) = ratio(&stream.sample_aspect_ratio).unwrap_or((1, 1));
    let width = (f64::from(stream.width) * f64::from(wide) / f64::from(tall)).round().max(1.0) as u32;
    if width.max(stream.width).max(stream.height) > MAX_SIDE {
        return Err(Error::BeyondLimits(format!("its picture is over {MAX_SIDE} pixels wide or tall")));
    }
    let rotation = stream.side_data_list.iter().find_map(|side_data| side_data.rotation).unwrap_or(0.0);
    let on_its_side = (rotation.abs() % 180.0 - 90.0).abs() < 1.0;
    Ok(if on_its_side { (stream.height, width) } else { (width, stream.height) })
}

fn colour(stream: &Stream) -> Colour {
    match (stream.color_transfer.as_str(), stream.color_space.as_str()) {
        ("smpte2084", _) => Colour::Pq,
        ("arib-std-b67", _) => Colour::Hlg,
        // Players take untagged video for BT.709 if it is larger than standard definition.
        (_, "" | "unknown") if stream.width >= 1280 || stream.height > 576 => Colour::Bt709,
        (_, "" | "unknown") => Colour::Bt601,
        _ => Colour::Tagged,
    }
}
