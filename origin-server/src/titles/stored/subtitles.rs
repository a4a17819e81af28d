//! `/subtitles/ID/N.vtt`: one track as WebVTT. It is read for each request, so none is held in memory.

use std::sync::Arc;

use tokio::sync::Semaphore;
use weir_ffmpeg::Priority;
use weir_store::names::subtitle_file;

use super::sidecars::Sidecar;
use super::work::write_subtitles;
use super::{Entry, Library};
use crate::error::blocking;
use crate::titles::{Content, Refusal};

const NO_SUCH_TRACK: Refusal = Refusal::NoSuchPart("this title has no such subtitles; /api/titles lists those it has");
/// One file is converted at a time, so that subtitles cannot take the processor from streams.
static CONVERSIONS: Semaphore = Semaphore::const_new(1);

pub(super) async fn file(library: &Arc<Library>, entry: &Arc<Entry>, name: &str) -> Result<Content, Refusal> {
    let number = name.strip_suffix(".vtt").and_then(|number| number.parse::<usize>().ok()).ok_or(NO_SUCH_TRACK)?;
    let (count, sidecars) = (entry.subtitles().len(), entry.sidecars());
    let text = match number.checked_sub(count.saturating_sub(sidecars.len())) {
        None => stored(library, entry, number).await?,
        Some(number) => beside(sidecars.into_iter().nth(number).ok_or(NO_SUCH_TRACK)?).await?,
    };
    Ok(Content::whole("text/vtt; charset=utf-8", text))
}

async fn stored(library: &Arc<Library>, entry: &Arc<Entry>, number: usize) -> Result<Vec<u8>, Refusal> {
    if let Some(text) = library.file(entry, &subtitle_file(number)).await? {
        return Ok(text);
    }
    write_subtitles(&*library.watch(entry).await?, Priority::Foreground).await?;
    library.file(entry, &subtitle_file(number)).await?.ok_or(NO_SUCH_TRACK)
}

async fn beside(file: Sidecar) -> Result<Vec<u8>, Refusal> {
    let turn = CONVERSIONS.acquire().await;
    let convert = move || {
        let _turn = turn;
        let read = file.read().inspect_err(|cause| tracing::warn!("{:?}: subtitles not served, as {cause}", file.path));
        Ok(read.ok().map(|read| read.to_webvtt().into_bytes()))
    };
    let text = blocking(convert).await?;
    text.ok_or(Refusal::NoSuchPart("these subtitles can no longer be read; the origin's log says why"))
}
