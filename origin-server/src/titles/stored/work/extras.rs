//! Stores what a title has besides its tracks: its poster, its thumbnails and its subtitles. Each is made once.

use std::path::Path;

use weir_ffmpeg::{Priority, file};
use weir_media::SubtitleStream;
use weir_store::names::{POSTER_FILE, THUMBNAILS_FILE, subtitle_file};

use crate::Result;
use crate::error::blocking;
use crate::titles::stored::StoredTitle;
use crate::titles::stored::sidecars::read_subtitles;

const NO_CUES: &str = "WEBVTT\n\n";

pub(super) async fn write_poster(title: &StoredTitle) -> Result<()> {
    write_still(title, POSTER_FILE, file::poster(title.file()?.path(), &title.plan, Priority::Background)).await
}

/// Does nothing until the lowest rendition is whole.
pub(super) async fn write_thumbnails(title: &StoredTitle) -> Result<()> {
    let Some(lowest) = title.tracks.first().filter(|track| track.is_joined()) else { return Ok(()) };
    write_still(title, THUMBNAILS_FILE, file::thumbnails(&lowest.whole_path(), &title.plan, Priority::Background)).await
}

async fn write_still(
    title: &StoredTitle,
    name: &str,
    make: impl Future<Output = weir_ffmpeg::Result<Option<Vec<u8>>>>,
) -> Result<()> {
    let _turn = title.making_still.lock().await;
    if title.has(name).await {
        return Ok(());
    }
    // A source that changed meanwhile explains a failure, and spoils a success.
    title.check_source().await?;
    let made = make.await;
    title.check_source().await?;
    let Some(jpeg) = made? else { return Ok(()) };
    title.put(name, jpeg).await
}

/// Stores each of the source's own tracks as WebVTT. One that cannot be read is stored without cues.
pub(crate) async fn write_subtitles(title: &StoredTitle, priority: Priority) -> Result<()> {
    let _turn = title.extracting.lock().await;
    let (mut names, mut tracks) = (Vec::new(), Vec::new());
    for (number, track) in title.plan.media.subtitles.iter().enumerate() {
        if !title.has(&subtitle_file(number)).await {
            names.push(subtitle_file(number));
            tracks.push(track);
        }
    }
    if tracks.is_empty() {
        return Ok(());
    }
    let (draft, source) = (title.store.draft().await?, title.file()?);
    // Each run reads the whole source, so tracks are taken singly only to find the bad one.
    let together = tracks.len() > 1 && extract(title, &tracks, draft.folder(), priority).await.is_ok();
    for (name, track) in names.into_iter().zip(tracks) {
        let extracted = match if together { Ok(()) } else { extract(title, &[track], draft.folder(), priority).await } {
            Err(error) if error.is_transient() => return Err(error),
            extracted => extracted.map_err(|error| error.to_string()),
        };
        title.check_source().await?;
        let (path, stored, zero) =
            (source.path().to_owned(), title.folder.join(name), title.plan.media.subtitle_zero(track));
        let (draft, SubtitleStream { stream, name, .. }) = (draft.clone(), track.clone());
        let convert = move || {
            let raw = draft.folder().join(file::extracted_name(stream));
            let read = extracted.and_then(|()| read_subtitles(&raw, &name.language, zero));
            let read = read
                .inspect_err(|cause| tracing::warn!("{path:?}: subtitles in stream {stream} are empty, as {cause}"));
            Ok(draft.put(&stored, read.map_or(NO_CUES.into(), |read| read.to_webvtt()).as_bytes())?)
        };
        blocking(convert).await?;
    }
    Ok(())
}

async fn extract(title: &StoredTitle, tracks: &[&SubtitleStream], folder: &Path, priority: Priority) -> Result<()> {
    title.check_source().await?;
    let source = title.file()?;
    Ok(file::extract_subtitles((source.path(), source.size()), &title.plan.media, tracks, folder, priority).await?)
}
