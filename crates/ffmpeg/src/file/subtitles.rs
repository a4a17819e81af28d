//! Takes a source's text subtitles out, in a run of their own so that a bad track cannot fail the title.

use std::path::Path;

use weir_media::subtitles::{MAX_FILE_BYTES, MAX_TRACKS};
use weir_media::{SubtitleFormat, SubtitleStream};

use crate::report::{Report, Stream};
use crate::tool::{Priority, Tool};
use crate::{Error, Result};

/// Every track of a source that is text.
pub(super) fn all(path: &Path, report: &Report) -> Vec<SubtitleStream> {
    let streams = || report.streams_of("subtitle");
    let tracks: Vec<_> = streams().filter_map(of).take(MAX_TRACKS).collect();
    let skipped = streams().count() - tracks.len();
    if skipped > 0 {
        tracing::warn!("{path:?}: subtitle tracks skipped, as not text or past the first {MAX_TRACKS}: {skipped}");
    }
    tracks
}

fn of(stream: &Stream) -> Option<SubtitleStream> {
    let format = match stream.codec_name.as_str() {
        "subrip" => SubtitleFormat::Srt,
        "ass" => SubtitleFormat::Ass,
        "webvtt" => SubtitleFormat::Webvtt,
        "mov_text" | "text" | "ssa" | "srt" => SubtitleFormat::Other,
        _ => return None,
    };
    Some(SubtitleStream { stream: stream.index, name: stream.name(), format })
}

pub fn extracted_name(stream: u32) -> String {
    format!("stream-{stream}.txt")
}

/// Writes each track into `folder` under its [`extracted_name`]. This reads all `size` bytes of the file.
pub async fn extract_subtitles(
    (file, size): (&Path, u64),
    tracks: &[&SubtitleStream],
    folder: &Path,
    priority: Priority,
) -> Result<()> {
    let mut ffmpeg = Tool::ffmpeg("-y -copyts", priority).file(file);
    // Outputs are named relative to the folder, so that no character in its path means anything to ffmpeg.
    ffmpeg.command.current_dir(folder);
    for SubtitleStream { stream, format, .. } in tracks {
        // Copied where possible, since ffmpeg's decoders drop whatever is not UTF-8.
        let format = match format {
            SubtitleFormat::Srt => "-c:s copy -f srt",
            SubtitleFormat::Ass => "-c:s copy -f ass",
            SubtitleFormat::Webvtt => "-c:s copy -f webvtt",
            SubtitleFormat::Other => "-c:s srt -f srt",
        };
        let (limit, file) = (MAX_FILE_BYTES + 1, extracted_name(*stream));
        ffmpeg.args(&format!("-map 0:{stream} {format} -avoid_negative_ts disabled -fs {limit} {file}"));
    }
    ffmpeg.failure = |complaint| match complaint.as_str() {
        "No space left on device" => Error::System(std::io::ErrorKind::StorageFull.into()),
        _ => Error::Encode(complaint),
    };
    ffmpeg.reading(size).start()?.lines(|_| ()).await
}
