//! Finds where a source's frames lie, and makes the copy of them that goes to a bucket.

use std::sync::Arc;

use tokio::sync::{Semaphore, mpsc};
use weir_ffmpeg::Priority;
use weir_ffmpeg::file::{copy_video, scan_packets};
use weir_media::Unusable;
use weir_media::frame_index::{IndexedFrame, MAX_INDEXED_FRAMES};
use weir_store::names::{COPY_FILE, COPY_INDEX_FILE, FRAME_INDEX_FILE};
use weir_store::{FramesFile, decode_frame_index, encode_frame_index};
use weir_wire::{FrameKind, MAX_FRAME_BYTES, Span};

use crate::error::blocking;
use crate::titles::stored::store::OriginalFrames;
use crate::titles::stored::{Entry, Library, StoredTitle};
use crate::{Error, Result};

/// Each scan reads a whole file, so more at once would only make a disk seek.
static SCANS: Semaphore = Semaphore::const_new(2);
const FRAMES_AT_ONCE: usize = 4096;

/// Reads the index from the store, or else makes it and stores it. Viewers can use it while it grows.
pub(in crate::titles::stored) async fn index(library: &Library, entry: &Entry, title: &Arc<StoredTitle>) {
    let Some(original) = &title.original else { return };
    let build = || async {
        match load_or_scan(library, entry, title, original).await {
            // The next viewer tries again.
            Err(error) if error.is_transient() => return Err(error),
            Err(error) => title.give_up_original(&error),
            Ok(()) => {}
        }
        Ok(())
    };
    if let Err(error) = original.indexed.get_or_try_init(build).await {
        tracing::warn!("{:?}: {error}", title.path());
    }
}

async fn load_or_scan(
    library: &Library,
    entry: &Entry,
    title: &Arc<StoredTitle>,
    original: &OriginalFrames,
) -> Result<()> {
    let (file, name) = match entry.record(library).await?.zip(library.store.bucket.as_ref()) {
        Some((record, bucket)) => (FramesFile::copy(bucket, record).await?, COPY_INDEX_FILE),
        None => (FramesFile::source(title.file()?.clone()), FRAME_INDEX_FILE),
    };
    original.file.get_or_init(|| file);
    *original.index.write() = Default::default();
    let (stored, loading) = (library.file(entry, name).await?, title.clone());
    let load =
        move || Ok(stored.and_then(|bytes| decode_frame_index(&bytes)).map(|frames| extend(&loading, &frames, true)));
    if blocking(load).await?.is_some() {
        return Ok(());
    }
    scan(title, original).await?;
    let bytes = encode_frame_index(original.index.read().frames());
    // A store that cannot be written costs only another scan.
    let _ = title.put(FRAME_INDEX_FILE, bytes).await;
    Ok(())
}

async fn scan(title: &Arc<StoredTitle>, original: &OriginalFrames) -> Result<()> {
    let _turn = SCANS.acquire().await;
    let (file, media) = (title.file()?, &title.plan.media);
    let stream = media.video.as_ref().ok_or(Error::Missing)?.stream;
    let ((found, mut packets), mut count) = (mpsc::unbounded_channel(), 0);
    let scanning =
        scan_packets((file.path(), file.size()), (stream, media.origin()), Priority::Foreground, move |packet| {
            count += 1;
            if count <= MAX_INDEXED_FRAMES {
                let _ = found.send(packet);
            }
        });
    let indexing = async {
        let mut batch = Vec::new();
        while packets.recv_many(&mut batch, FRAMES_AT_ONCE).await > 0 {
            let frames: Option<Vec<_>> = batch.drain(..).collect();
            let (frames, title) = (frames.ok_or_else(unusable)?, title.clone());
            blocking(move || verify_and_extend(&title, frames)).await?;
        }
        Ok::<_, Error>(())
    };
    tokio::try_join!(async { Ok(scanning.await?) }, indexing)?;
    title.check_source().await?;
    if original.index.read().frames().is_empty() {
        return Err(unusable());
    }
    extend(title, &[], true);
    Ok(())
}

/// Containers also mark frames that a decoder cannot start from, such as H.264's recovery points. Blocks.
fn verify_and_extend(title: &StoredTitle, mut frames: Vec<IndexedFrame>) -> Result<()> {
    let original = title.original.as_ref().ok_or(Error::Missing)?;
    for frame in &mut frames {
        frame.offset = frame.offset.saturating_add(original.format.packet_head.into());
        let is_key = |frame| original.read(&[frame]).is_ok_and(|read| read[0].kind == FrameKind::Key);
        frame.is_key = frame.is_key && frame.size as usize <= MAX_FRAME_BYTES && is_key(*frame);
    }
    extend(title, &frames, false);
    Ok(())
}

fn extend(title: &StoredTitle, frames: &[IndexedFrame], is_last: bool) {
    if let Some(original) = title.original.as_ref().filter(|_| title.status.source_fault().is_none()) {
        original.index.write().extend(&title.plan.title(0), frames, is_last);
        title.announce();
    }
}

/// Puts the source's video, and nothing else of it, among the title's files. Without it, the ladder serves.
pub(in crate::titles::stored) async fn write_copy(
    library: &Library,
    entry: &Entry,
    title: &Arc<StoredTitle>,
) -> Result<()> {
    let Some(original) = &title.original else { return Ok(()) };
    // An upload that failed has left it.
    if title.has(COPY_FILE).await && title.has(COPY_INDEX_FILE).await {
        return Ok(());
    }
    index(library, entry, title).await;
    let frames = original.index.read().frames().to_vec();
    match copy(title, frames).await {
        Err(error) if !error.is_transient() => {
            tracing::warn!("{:?} is uploaded without its source: {error}", title.path())
        }
        copied => copied?,
    }
    Ok(())
}

async fn copy(title: &StoredTitle, mut frames: Vec<IndexedFrame>) -> Result<()> {
    let (file, draft) = (title.file()?, title.store.draft().await?);
    let (stream, drafted) =
        (title.plan.media.video.as_ref().ok_or(Error::Missing)?.stream, draft.folder().join(COPY_FILE));
    copy_video((file.path(), file.size()), stream, &drafted).await?;
    // The copy's clock starts anew, so its frames keep the times that they have in the source.
    let (mut unplaced, mut placed) = (frames.iter_mut(), 0);
    let place = |packet: Option<IndexedFrame>| {
        if let Some((frame, packet)) = unplaced.next().zip(packet) {
            (frame.offset, frame.size, placed) = (packet.offset, packet.size, placed + 1);
        }
    };
    scan_packets((&drafted, file.size()), (0, Span::ZERO), Priority::Background, place).await?;
    title.check_source().await?;
    if frames.is_empty() || placed < frames.len() {
        return Err(unusable());
    }
    let path = title.folder.join(COPY_FILE);
    tokio::fs::rename(drafted, &path).await.map_err(|cause| Error::Store { path, cause })?;
    title.put(COPY_INDEX_FILE, encode_frame_index(&frames)).await
}

fn unusable() -> Error {
    Error::NotMedia(Unusable::Container.to_string())
}
