//! Finds a source's video and audio formats, and where its timeline starts and ends, without reading all of it.

use std::path::Path;

use weir_media::codec::SAMPLE_RATE;
use weir_media::{Details, MAX_HOURS, Original, Revision, Seeking, Source, Unusable, VideoStream, frame_rate};
use weir_wire::{Bitrate, MediaTime, Span};

use super::length::{self, End};
use super::{audio, chapters, late, original, subtitles};
use crate::report::{Report, Stream, ratio};
use crate::tool::Input;
use crate::{Error, Result};

/// The longest side of a source's video, in pixels.
const MAX_SIDE: u32 = 16_384;
/// How far to look for a keyframe, and over how many frames their rate is measured.
const SAMPLED_PACKETS: usize = 1000;
/// Enough packets for a decoder to give its first frame: for most, and for any.
const DECODER_DELAY_PACKETS: [usize; 2] = [4, 40];
/// Audio that leads the video by more seconds than this is content, and is kept under a still of the first frame.
const MAX_TRIMMED_LEAD: f64 = 1.0;
/// Formats in which ffmpeg seeks to a keyframe, and those that have no timestamps to seek by.
const INDEXED_FORMATS: [&str; 3] = ["mov", "matroska", "avi"];
const BARE_FORMATS: [&str; 5] = ["h264", "hevc", "m4v", "mpegvideo", "obu"];

/// How a video stream begins. Times are the source's own, in seconds.
struct Opening {
    video: VideoStream,
    first_frame: f64,
    /// Whether its frames could be sent as they are.
    passes: Result<(), Unusable>,
}

/// `size` is the file's, in bytes.
pub async fn probe(path: &Path, size: u64) -> Result<Source> {
    let mut report = Report::of_file(path.into()).await?;
    let input = Input { path, probe_bytes: late::probe_bytes(path, size, &report).await? };
    if input.probe_bytes.is_some() {
        report = Report::of_file(input).await?;
    }
    let (video_stream, audio_stream) = (main_stream(&report, "video"), main_stream(&report, "audio"));
    video_stream.map(displayed_size).transpose()?;
    if let Some(Stream { index, .. }) = video_stream.filter(|_| report.streams_of("video").count() > 1) {
        tracing::warn!("{path:?}: of its video streams, only stream {index} is kept");
    }
    // Where the clock jumps, the container's claim may be anything.
    let claimed =
        video_stream.or(audio_stream).and_then(|stream| stream.duration.get()).or(report.format.duration.get());
    check_length(claimed.filter(|_| !length::clock_may_jump(&report)).unwrap_or(0.0))?;
    let probe_original = async {
        let Some(stream) = video_stream else { return Ok(None) };
        original::probe(path, &report, stream).await.map(Some)
    };
    let (original, opening, found, lengths, (subtitles, subtitle_flags)) = tokio::try_join!(
        probe_original,
        probe_video(input, video_stream),
        audio::all(input, &report, audio_stream),
        length::measure(input, size, &report, video_stream.or(audio_stream)),
        subtitles::all(path, &report, (video_stream, audio_stream))
    )?;
    let zero = match (&opening, found.first().map(|audio| audio.start)) {
        (Some(opening), Some(audio)) if opening.first_frame - audio > MAX_TRIMMED_LEAD => audio,
        (Some(opening), _) => opening.first_frame,
        (None, Some(audio)) => audio,
        (None, None) => return Err(Error::NotMedia("it has no picture or sound that can be decoded".into())),
    };

    let original =
        original.zip(opening.as_ref()).map(|(original, opening)| original.and_then(|it| opening.passes.map(|()| it)));
    let video = opening.map(|Opening { video, .. }| {
        let End { last, end } = lengths.of(video.stream).unwrap_or(End { last: zero, end: zero });
        check_length(end - zero)?;
        let frames = |time: f64| (time - zero) * video.rate.fps();
        // The last frame counts even if it is said to last no time.
        let frames = frames(end).round().max((frames(last) + 0.25).floor() + 1.0).max(1.0) as u32;
        Ok::<_, Error>(VideoStream { frames, ..video })
    });
    let audio = found.into_iter().map(|audio::Found { mut audio, .. }| {
        let seconds = lengths.of(audio.stream).map_or(0.0, |end| end.end - zero);
        audio.length = (seconds * f64::from(SAMPLE_RATE)).round().max(1.0) as u64;
        check_length(seconds).map(|()| audio)
    });
    let (video, audio) = (video.transpose()?, audio.collect::<Result<Vec<_>>>()?);

    let format = report.format.format_name.split(',').next().unwrap_or_default();
    let seeking = if lengths.jumps || BARE_FORMATS.contains(&format) {
        let used = report.streams.iter().filter(|stream| audio.iter().any(|audio| audio.stream == stream.index));
        Seeking::FromStart(Span::secs(zero - ffmpeg_zero(&report, used.chain(video_stream))).as_micros())
    } else if INDEXED_FORMATS.contains(&format) {
        Seeking::Indexed
    } else {
        Seeking::Searched
    };
    let length = video.as_ref().map_or(Span::ZERO, |video| video.rate.time_of(video.frames.into()) - MediaTime::ZERO);
    let bitrate = Bitrate::of(size as usize, length).as_bps();
    let original = original.map(|original| original.map(|original| Original { bitrate, ..original }));
    let audio_length = Span::secs(audio.first().map_or(0.0, |audio| audio.length as f64 / f64::from(SAMPLE_RATE)));
    let chapters = chapters::all(path, &report, Span::secs(zero), length.max(audio_length));
    let details = Some(Details { chapters, subtitle_flags, probe_bytes: input.probe_bytes });
    let zero = Span::secs(zero).as_micros();
    Ok(Source { zero, seeking, video, audio, subtitles, revision: Revision::NEWEST, original, details })
}

fn check_length(seconds: f64) -> Result<()> {
    (seconds <= MAX_HOURS * 3600.0).then_some(()).ok_or(Error::BeyondLimits(format!("longer than {MAX_HOURS} hours")))
}

/// The stream marked as the default, or else the first.
fn main_stream<'a>(report: &'a Report, kind: &'static str) -> Option<&'a Stream> {
    report.streams_of(kind).min_by_key(|stream| stream.disposition.default == 0)
}

/// What ffmpeg subtracts from every timestamp. In formats whose clock may jump, it counts only the streams in use.
fn ffmpeg_zero<'a>(report: &Report, used: impl Iterator<Item = &'a Stream>) -> f64 {
    let earliest_used = used.filter_map(|stream| stream.start_time.get()).reduce(f64::min);
    let clock_may_jump = length::clock_may_jump(report);
    report.format.start_time.get().map_or(0.0, |start| earliest_used.filter(|_| clock_may_jump).unwrap_or(start))
}

async fn probe_video(input: Input<'_>, stream: Option<&Stream>) -> Result<Option<Opening>> {
    let Some(stream) = stream else { return Ok(None) };
    let size = displayed_size(stream)?;
    let packets = Report::packets(input, stream, SAMPLED_PACKETS).await?;
    // An edit list marks the packets before its start as discarded.
    let first_shown = packets.iter().position(|packet| !packet.flags.contains('D')).unwrap_or(0);
    let first_key = packets.iter().position(|packet| packet.is_key()).unwrap_or(0);
    let key = packets.get(first_key);
    let key_time = key.and_then(|packet| packet.pts_time.get()).unwrap_or(f64::MIN);
    let mut frames = Vec::new();
    // After a cut, the first frame may be the last of a long run of B frames to be decoded.
    for &delay in &DECODER_DELAY_PACKETS[usize::from(first_shown > 0)..] {
        frames = Report::frames(input, stream, first_key.max(first_shown) + delay).await?;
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
    let video = VideoStream {
        stream: stream.index,
        size,
        rate: frame_rate::choose(claimed, times),
        frames: 0,
        delay: None,
        interlaced: stream.is_interlaced() || first.interlaced_frame != 0,
        colour: stream.colour(),
    };
    let reordering = f64::from(stream.has_b_frames) / video.rate.fps();
    let delay = key_decoded.map_or(0.0, |decoded| reordering.min(first_frame - decoded));
    let rate = if video.interlaced { frame_rate::of_fields(video.rate) } else { video.rate };
    let video = VideoStream { rate, delay: (delay > 0.0).then(|| Span::secs(delay).as_micros()), ..video };
    Ok(Some(Opening {
        passes: original::check_frames(&video, &packets),
        video,
        first_frame: first_frame - delay.max(0.0),
    }))
}

fn displayed_size(stream: &Stream) -> Result<(u32, u32)> {
    stream.displayed_size(MAX_SIDE)?.ok_or_else(|| Error::NotMedia("its picture cannot be decoded".into()))
}
