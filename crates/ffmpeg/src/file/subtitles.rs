//! Finds a source's text subtitles, and takes them out in a run of their own so that a bad track cannot fail the title.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use weir_media::subtitles::{MAX_FILE_BYTES, MAX_TRACKS};
use weir_media::{Source, SubtitleFlags, SubtitleFormat, SubtitleStream, TrackName};

use super::captions;
use super::sample::each_sample;
use crate::report::{Report, Stream};
use crate::tool::{Priority, Tool};
use crate::{Error, Result};

/// Matroska's own name for WebVTT. ffmpeg knows only WebM's.
const MATROSKA_WEBVTT: &[u8] = b"S_TEXT/WEBVTT";

/// Every track of a source that is text, and the flags of each by its stream. Captions within `video` come last, and are
/// taken to be in the language of `audio`.
pub(super) async fn all(
    path: &Path,
    report: &Report,
    (video, audio): (Option<&Stream>, Option<&Stream>),
) -> Result<(Vec<SubtitleStream>, BTreeMap<u32, SubtitleFlags>)> {
    let streams: Vec<_> = report.streams_of("subtitle").collect();
    let is_unknown = |stream: &&Stream| matches!(stream.codec_name.as_str(), "" | "unknown");
    let mut ids = Vec::new();
    if report.format.format_name.starts_with("matroska") && streams.iter().any(is_unknown) {
        let (path, count) = (path.to_owned(), streams.len());
        let read = tokio::task::spawn_blocking(move || matroska_codec_ids(&path, count));
        ids = read.await.map_err(io::Error::from)?.map_err(Error::Unreadable)?;
    }
    let (mut tracks, mut flags) = (Vec::new(), BTreeMap::new());
    for (place, stream) in streams.into_iter().enumerate() {
        let (index, codec) = (stream.index, if is_unknown(&stream) { "unknown" } else { &stream.codec_name });
        let is_webvtt = ids.get(place).is_some_and(|id| id == MATROSKA_WEBVTT);
        match format_of(codec).or(is_webvtt.then_some(SubtitleFormat::Webvtt)) {
            None => {
                tracing::warn!("{path:?}: subtitles in stream {index} skipped, as their format ({codec}) is not text")
            }
            Some(_) if tracks.len() == MAX_TRACKS => {
                tracing::warn!(
                    "{path:?}: subtitles in stream {index} skipped, as they are past the first {MAX_TRACKS}"
                );
            }
            Some(format) => {
                tracks.push(SubtitleStream { stream: index, name: stream.name(), format });
                flags.insert(index, flags_of(stream));
            }
        }
    }
    if let Some(video) = video
        && captions::are_in(path, video).await?
    {
        let name = TrackName::new("CC", &audio.map(Stream::name).unwrap_or_default().language);
        tracks.push(SubtitleStream { stream: video.index, name, format: SubtitleFormat::Other });
        flags.insert(video.index, SubtitleFlags { captions: true, ..SubtitleFlags::default() });
    }
    Ok((tracks, flags))
}

fn format_of(codec: &str) -> Option<SubtitleFormat> {
    match codec {
        "subrip" => Some(SubtitleFormat::Srt),
        "ass" => Some(SubtitleFormat::Ass),
        "webvtt" => Some(SubtitleFormat::Webvtt),
        "mov_text" | "text" | "ssa" | "srt" | "eia_608" => Some(SubtitleFormat::Other),
        _ => None,
    }
}

fn flags_of(Stream { disposition, codec_name, .. }: &Stream) -> SubtitleFlags {
    // QuickTime has its caption track enabled, which ffmpeg calls the default, and still shows it only on request.
    let is_608 = codec_name == "eia_608";
    SubtitleFlags {
        default: disposition.default != 0 && !is_608,
        forced: disposition.forced != 0,
        captions: disposition.hearing_impaired != 0 || disposition.captions != 0 || is_608,
    }
}

/// The `CodecID` of each of a Matroska file's `count` subtitle tracks, or none if they are not all found. They are near
/// its start, unless an editor has moved them to its end. Blocks.
fn matroska_codec_ids(path: &Path, count: usize) -> io::Result<Vec<Vec<u8>>> {
    let mut found = Vec::new();
    each_sample(path, 1, |bytes| {
        // The element's own id, its length in one byte, and text that may be padded with zeros.
        let id_at = |at: usize| {
            let [0x86, length @ 0x83..=0xa0, rest @ ..] = &bytes[at..] else { return None };
            let id = rest.get(..usize::from(length & 0x7f))?.split(|&byte| byte == 0).next()?;
            let is_of_subtitles = id.starts_with(b"S_") || id.starts_with(b"D_WEBVTT/");
            (is_of_subtitles && id.iter().all(u8::is_ascii_graphic)).then(|| id.to_vec())
        };
        let ids: Vec<_> = (0..bytes.len()).filter_map(id_at).take(count).collect();
        if found.is_empty() && ids.len() == count {
            found = ids;
        }
    })?;
    Ok(found)
}

pub fn extracted_name(stream: u32) -> String {
    format!("stream-{stream}.txt")
}

/// Writes each track into `folder` under its [`extracted_name`], timed as [`Source::subtitle_zero`] says. This reads all
/// `size` bytes of the file, and once more for captions within the video.
pub async fn extract_subtitles(
    (file, size): (&Path, u64),
    source: &Source,
    tracks: &[&SubtitleStream],
    folder: &Path,
    priority: Priority,
) -> Result<()> {
    let (mut decoders, mut outputs) = (String::new(), String::new());
    for SubtitleStream { stream, format, .. } in tracks {
        let (limit, name) = (MAX_FILE_BYTES + 1, extracted_name(*stream));
        if let Some(video) = source.video.as_ref().filter(|video| video.stream == *stream) {
            captions::extract((file, size), (source, video), (folder, &name), priority).await?;
            continue;
        }
        // Copied where possible, since ffmpeg's decoders drop whatever is not UTF-8.
        let format = match format {
            SubtitleFormat::Srt => "-c:s copy -f srt",
            SubtitleFormat::Ass => "-c:s copy -f ass",
            SubtitleFormat::Webvtt => {
                // This names the codec where ffmpeg cannot.
                decoders += &format!(" -c:{stream} webvtt");
                "-c:s copy -f webvtt"
            }
            SubtitleFormat::Other => "-c:s srt -f srt",
        };
        outputs += &format!(" -map 0:{stream} {format} -avoid_negative_ts disabled -fs {limit} {name}");
    }
    if outputs.is_empty() {
        return Ok(());
    }
    let mut ffmpeg = Tool::ffmpeg(&format!("-y -copyts {decoders}"), priority).file(file);
    // Outputs are named relative to the folder, so that no character in its path means anything to ffmpeg.
    ffmpeg.args(&outputs).command.current_dir(folder);
    ffmpeg.failure = |complaint| match complaint.as_str() {
        "No space left on device" => Error::System(std::io::ErrorKind::StorageFull.into()),
        _ => Error::Encode(complaint),
    };
    ffmpeg.reading(size).start()?.lines(|_| ()).await
}
