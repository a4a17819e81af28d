//! Takes a source's text subtitles out, in a run of their own so that a bad track cannot fail the title.

use std::path::Path;
use std::sync::Arc;

use weir_wire::Span;

use super::report::{Report, Stream};
use super::source::{CaptionFormat, Captions};
use super::tool::{Priority, Tool};
use crate::error::blocking;
use crate::store::{StoredTitle, subtitle_file};
use crate::subtitles::{MAX_FILE_BYTES, MAX_TRACKS, Subtitles};
use crate::{Error, Result};

const NO_CUES: &str = "WEBVTT\n\n";

/// Every track of a source that is text.
pub(super) fn all(path: &Path, report: &Report) -> Vec<Captions> {
    let streams = || report.streams.iter().filter(|stream| stream.codec_type == "subtitle");
    let tracks: Vec<_> = streams().filter_map(of).take(MAX_TRACKS).collect();
    let skipped = streams().count() - tracks.len();
    if skipped > 0 {
        tracing::warn!("{path:?}: subtitle tracks skipped, as not text or past the first {MAX_TRACKS}: {skipped}");
    }
    tracks
}

fn of(stream: &Stream) -> Option<Captions> {
    let format = match stream.codec_name.as_str() {
        "subrip" => CaptionFormat::Srt,
        "ass" => CaptionFormat::Ass,
        "webvtt" => CaptionFormat::Webvtt,
        "mov_text" | "text" | "ssa" | "srt" => CaptionFormat::Other,
        _ => return None,
    };
    Some(Captions { stream: stream.index, name: stream.name(), format })
}

/// Stores each track as WebVTT, unless that is done. One that cannot be read is stored without cues.
pub(crate) async fn write(title: &StoredTitle, priority: Priority) -> Result<()> {
    let _turn = title.extracting.lock().await;
    let mut tracks = Vec::new();
    for (number, track) in title.plan.media.captions.iter().enumerate() {
        if !title.has(&subtitle_file(number)).await {
            tracks.push((number, track));
        }
    }
    if tracks.is_empty() {
        return Ok(());
    }
    let store = title.store.clone();
    let draft = Arc::new(blocking(move || store.draft()).await?);
    // Each run reads the whole source, so tracks are taken singly only to find the bad one.
    let together = tracks.len() > 1 && extract(title, &tracks, draft.folder(), priority).await.is_ok();
    for (number, track) in tracks {
        let extracted =
            if together { Ok(()) } else { extract(title, &[(number, track)], draft.folder(), priority).await };
        let extracted = match extracted {
            Err(error) if error.may_pass() => return Err(error),
            extracted => extracted.map_err(|error| error.to_string()),
        };
        title.check_source().await?;
        let (source, stored, zero) = (title.file()?.clone(), title.path(&subtitle_file(number)), title.plan.media.zero);
        let (draft, Captions { stream, name, .. }) = (draft.clone(), track.clone());
        let convert = move || {
            let read = || Subtitles::read(&draft.folder().join(raw_file(stream)), &name.language, Span::micros(zero));
            let text = extracted.and_then(|()| read().map_err(|cause| cause.to_string())).map(|read| read.to_webvtt());
            let path = source.path();
            let text = text
                .inspect_err(|cause| tracing::warn!("{path:?}: subtitles in stream {stream} are empty, as {cause}"));
            draft.put(&stored, text.as_deref().unwrap_or(NO_CUES).as_bytes())
        };
        blocking(convert).await?;
    }
    Ok(())
}

fn raw_file(stream: u32) -> String {
    format!("stream-{stream}.txt")
}

async fn extract(title: &StoredTitle, tracks: &[(usize, &Captions)], folder: &Path, priority: Priority) -> Result<()> {
    title.check_source().await?;
    let mut ffmpeg = Tool::ffmpeg("-y -copyts", title.file()?.path(), priority);
    for (_, Captions { stream, format, .. }) in tracks {
        // Copied where possible, since ffmpeg's decoders drop whatever is not UTF-8.
        let format = match format {
            CaptionFormat::Srt => "-c:s copy -f srt",
            CaptionFormat::Ass => "-c:s copy -f ass",
            CaptionFormat::Webvtt => "-c:s copy -f webvtt",
            CaptionFormat::Other => "-c:s srt -f srt",
        };
        let (limit, file) = (MAX_FILE_BYTES + 1, raw_file(*stream));
        ffmpeg.args(&format!("-map 0:{stream} {format} -avoid_negative_ts disabled -fs {limit} {file}"));
    }
    let failure = |complaint: String| match complaint.as_str() {
        "No space left on device" => Error::System(std::io::ErrorKind::StorageFull.into()),
        _ => Error::Encode(complaint),
    };
    ffmpeg.writing_in(folder).reading(title.file()?.size()).run(|_| (), failure).await
}
