//! Takes a source's text subtitles out, in a run of their own so that a bad track cannot fail the title.

use std::fs;
use std::path::Path;

use weir_wire::Span;

use super::report::{Report, Stream};
use super::tool::Tool;
use crate::error::blocking;
use crate::store::{TrackName, subtitle_file};
use crate::subtitles::{MAX_FILE_BYTES, MAX_TRACKS, Subtitles};
use crate::{Error, Result};

pub(super) struct Captions {
    stream: u32,
    name: TrackName,
    /// ffmpeg's options for a file that [`Subtitles`] reads.
    format: &'static str,
}

impl Captions {
    /// Every track of a source that is text.
    pub fn all(path: &Path, report: &Report) -> Vec<Self> {
        let streams = || report.streams.iter().filter(|stream| stream.codec_type == "subtitle");
        let tracks: Vec<Self> = streams().filter_map(Self::of).take(MAX_TRACKS).collect();
        let skipped = streams().count() - tracks.len();
        if skipped > 0 {
            tracing::warn!("{path:?}: subtitle tracks skipped, as not text or past the first {MAX_TRACKS}: {skipped}");
        }
        tracks
    }

    fn of(stream: &Stream) -> Option<Self> {
        // Copied where possible, since ffmpeg's decoders drop whatever is not UTF-8.
        let format = match stream.codec_name.as_str() {
            "subrip" => "-c:s copy -f srt",
            "ass" => "-c:s copy -f ass",
            "webvtt" => "-c:s copy -f webvtt",
            "mov_text" | "text" | "ssa" | "srt" => "-c:s srt -f srt",
            _ => return None,
        };
        Some(Self { stream: stream.index, name: stream.name(), format })
    }

    fn raw_file(&self) -> String {
        format!("stream-{}.txt", self.stream)
    }
}

/// Writes the usable tracks as WebVTT, and gives their names. `zero` is the source's time at which the title starts.
pub(super) async fn write(path: &Path, tracks: &[Captions], zero: Span, folder: &Path) -> Result<Vec<TrackName>> {
    // Each run reads the whole source, so tracks are taken singly only to find the bad one.
    let together = tracks.len() > 1 && extract(path, tracks, folder).await.is_ok();
    let mut names = Vec::new();
    for track in tracks {
        let extracted = if together { Ok(()) } else { extract(path, std::slice::from_ref(track), folder).await };
        let (raw, language) = (folder.join(track.raw_file()), track.name.language.clone());
        let stored = folder.join(subtitle_file(names.len()));
        let convert = move || {
            let read = Subtitles::read(&raw, &language, zero);
            // ffmpeg may not have made it.
            let _ = fs::remove_file(&raw);
            match (extracted, read) {
                (Err(error), _) => Ok(Err(error.to_string())),
                (_, Err(cause)) => Ok(Err(cause.to_string())),
                (_, Ok(read)) => fs::write(&stored, read.to_webvtt()).map(Ok).map_err(Error::in_store(&stored)),
            }
        };
        match blocking(convert).await? {
            Ok(()) => names.push(track.name.clone()),
            Err(cause) => tracing::warn!("{path:?}: subtitles in stream {} skipped, as {cause}", track.stream),
        }
    }
    Ok(names)
}

async fn extract(path: &Path, tracks: &[Captions], folder: &Path) -> Result<()> {
    let mut ffmpeg = Tool::ffmpeg(&["-y", "-copyts"], path, folder);
    for track @ Captions { stream, format, .. } in tracks {
        let (limit, file) = (MAX_FILE_BYTES + 1, track.raw_file());
        ffmpeg.args(&format!("-map 0:{stream} {format} -avoid_negative_ts disabled -fs {limit} {file}"));
    }
    ffmpeg.run(|_| (), Error::Encode).await
}
