//! Finds what a source shows and sounds like, and where its timeline starts.

use std::path::Path;

use weir_wire::Span;

use super::captions::Captions;
use super::frame_rate;
use super::report::{Report, Stream, ratio};
use super::sound::{self, Sound};
use crate::store::ExactRate;
use crate::{Error, Result};

/// The longest side of a source picture, in pixels.
const MAX_SIDE: u32 = 16_384;
const MAX_HOURS: f64 = 48.0;
/// How far to look for a keyframe, and over how many frames their rate is measured.
const SAMPLED_PACKETS: usize = 1000;
/// Enough packets for any decoder to give its first frame.
const DECODER_DELAY_PACKETS: usize = 20;
/// Sound that leads the picture by more seconds than this is content, and is kept under a still of the first frame.
const MAX_TRIMMED_LEAD: f64 = 1.0;

pub(super) struct Source {
    /// What the container claims; only good for showing progress.
    pub duration: Option<Span>,
    /// The time, as ffmpeg's filters see it, that becomes the title's zero.
    pub origin: Span,
    /// The same moment, as the source's own timestamps give it.
    pub origin_in_file: Span,
    pub picture: Option<Picture>,
    /// The default one first.
    pub sounds: Vec<Sound>,
    pub captions: Vec<Captions>,
}

pub(super) struct Picture {
    pub stream: u32,
    /// As displayed: rotated, in square pixels.
    pub size: (u32, u32),
    pub rate: ExactRate,
    /// Whether the container claims a far higher rate, so that its last frame seems to last no time.
    pub overstates_rate: bool,
    pub interlaced: bool,
    pub colour: Colour,
}

pub(super) enum Colour {
    /// Standard range, with the matrix as ffmpeg's `scale` names it.
    Standard { matrix: &'static str },
    /// PQ or HLG, with the transfer function as `zscale` names it.
    High { transfer: &'static str },
}

pub(super) async fn probe(path: &Path) -> Result<Source> {
    let report = Report::of_file(path).await?;
    let (video, audio) = (main_stream(&report, "video"), main_stream(&report, "audio"));
    let duration = video.or(audio).and_then(|stream| stream.duration.get()).or(report.format.duration.get());
    if duration.is_some_and(|seconds| seconds > MAX_HOURS * 3600.0) {
        return Err(Error::BeyondLimits(format!("longer than {MAX_HOURS} hours")));
    }
    let (picture, first_sound) = tokio::try_join!(probe_picture(path, video), sound::first_time(path, audio))?;
    let audio = audio.filter(|_| first_sound.is_some());
    let video_start = video.and_then(|stream| stream.start_time.get());
    let origin = match (&picture, first_sound) {
        (Some(_), Some(sound)) if video_start.is_some_and(|start| start - sound > MAX_TRIMMED_LEAD) => sound,
        (&Some((_, first_frame)), _) => first_frame,
        (None, Some(sound)) => sound,
        (None, None) => return Err(Error::NotMedia("it has no picture or sound that can be decoded".into())),
    };
    let mut sounds = Vec::new();
    if let Some((default, start)) = audio.zip(first_sound) {
        sounds.push(Sound::new(default, start > origin));
        sounds.extend(sound::others(path, &report, default, origin).await);
    }
    let heard = report.streams.iter().filter(|stream| sounds.iter().any(|sound| sound.stream == stream.index));
    Ok(Source {
        duration: duration.map(Span::secs),
        origin: Span::secs(origin - ffmpeg_zero(&report, heard.chain(video))),
        origin_in_file: Span::secs(origin),
        picture: picture.map(|(picture, _)| picture),
        sounds,
        captions: Captions::all(path, &report),
    })
}

/// The stream marked as the default, or else the first. Cover art is not video.
fn main_stream<'a>(report: &'a Report, kind: &str) -> Option<&'a Stream> {
    let streams = report.streams.iter().filter(|s| s.codec_type == kind && s.disposition.attached_pic == 0);
    streams.min_by_key(|stream| stream.disposition.default == 0)
}

/// What ffmpeg subtracts from every timestamp. In formats whose clock may jump, it counts only the streams in use.
fn ffmpeg_zero<'a>(report: &Report, used: impl Iterator<Item = &'a Stream>) -> f64 {
    let earliest_used = used.filter_map(|stream| stream.start_time.get()).reduce(f64::min);
    let clock_may_jump = matches!(report.format.format_name.as_str(), "mpegts" | "mpeg" | "ogg");
    report.format.start_time.get().map_or(0.0, |start| earliest_used.filter(|_| clock_may_jump).unwrap_or(start))
}

/// The picture, and the time of its first decodable frame.
async fn probe_picture(path: &Path, stream: Option<&Stream>) -> Result<Option<(Picture, f64)>> {
    let Some(stream) = stream else { return Ok(None) };
    let size = displayed_size(stream)?;
    let packets = Report::packets(path, stream, SAMPLED_PACKETS).await?;
    // An edit list marks the packets before its start as discarded.
    let first_shown = packets
        .iter()
        .rposition(|packet| packet.flags.contains('D'))
        .filter(|&last| packets.first().is_some_and(|packet| packet.flags.contains('D')) && last + 1 < packets.len());
    let first_key = packets.iter().position(|packet| packet.flags.contains('K')).unwrap_or(0);
    let key_time = packets.get(first_key).and_then(|packet| packet.pts_time.get()).unwrap_or(f64::MIN);
    let frames = Report::frames(path, stream, first_key.max(first_shown.unwrap_or(0)) + DECODER_DELAY_PACKETS).await?;
    // Some decoders show grey frames before the first keyframe.
    let mut decoded = frames.iter().filter_map(|frame| frame.best_effort_timestamp_time.get());
    let first_frame = decoded.find(|&time| time >= key_time).or(stream.start_time.get()).unwrap_or(0.0);

    let times = packets.iter().filter_map(|packet| packet.pts_time.get().or(packet.dts_time.get())).collect();
    let claimed = [&stream.r_frame_rate, &stream.avg_frame_rate].map(|text| ratio(text));
    let rate = frame_rate::choose(claimed, times);
    let picture = Picture {
        stream: stream.index,
        size,
        rate,
        overstates_rate: claimed[0]
            .is_some_and(|(frames, seconds)| f64::from(frames) / f64::from(seconds) > 2.0 * rate.fps()),
        interlaced: matches!(stream.field_order.as_str(), "tt" | "bb" | "tb" | "bt"),
        colour: colour(stream),
    };
    Ok(Some((picture, first_frame)))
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
        ("smpte2084", _) => Colour::High { transfer: "smpte2084" },
        ("arib-std-b67", _) => Colour::High { transfer: "arib-std-b67" },
        // Players take untagged video for BT.709 if it is larger than standard definition.
        (_, "" | "unknown") if stream.width >= 1280 || stream.height > 576 => Colour::Standard { matrix: "bt709" },
        (_, "" | "unknown") => Colour::Standard { matrix: "bt601" },
        _ => Colour::Standard { matrix: "auto" },
    }
}
