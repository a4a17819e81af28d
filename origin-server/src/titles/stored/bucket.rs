//! Keeps the library up with its bucket: lists the titles that are there, and adds those that are finished here.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::{StreamExt, stream};
use tokio::time::sleep;
use weir_media::TrackName;
use weir_store::Bucket;

use super::entry::Home;
use super::sidecars::Sidecar;
use super::work::write_copy;
use super::{Entry, Library};
use crate::error::blocking;
use crate::titles::stored::slides;
use crate::{Error, Result};

/// Between listings there is at least this pause, and this many times as long as the last one took.
const MIN_PAUSE: Duration = Duration::from_secs(3);
const PAUSE_RATIO: u32 = 10;
const MAX_PAUSE: Duration = Duration::from_secs(30);
const RECORDS_AT_ONCE: usize = 16;
const TICK: Duration = Duration::from_secs(1);

/// Runs for as long as the library is served.
pub(super) async fn follow(library: Arc<Library>, bucket: Arc<Bucket>) {
    tokio::join!(keep_listing(&library, &bucket), keep_publishing(&library, &bucket));
}

async fn keep_listing(library: &Arc<Library>, bucket: &Bucket) {
    let (mut pause, mut is_lost) = (MIN_PAUSE, false);
    loop {
        let unread = library.entries().into_iter().filter(|entry| entry.plan().is_none());
        let read = |entry: Arc<Entry>| async move {
            if let Err(error) = entry.record(library).await {
                entry.status.fail(&entry.path, &error);
            }
        };
        if !is_lost {
            stream::iter(unread).for_each_concurrent(RECORDS_AT_ONCE, read).await;
        }
        sleep(pause).await;
        let started = Instant::now();
        let listed = list(library, bucket).await;
        pause = (started.elapsed() * PAUSE_RATIO).clamp(MIN_PAUSE, MAX_PAUSE);
        match (&listed, std::mem::replace(&mut is_lost, listed.is_err())) {
            (Err(error), false) => tracing::error!("{error}; its titles stay listed meanwhile"),
            (Ok(()), true) => tracing::info!("{} answers again", bucket.url),
            _ => {}
        }
    }
}

/// Replaces the library's entries from the bucket by those that are there now.
pub(super) async fn list(library: &Library, bucket: &Bucket) -> Result<()> {
    let titles = bucket.titles().await?;
    library.update(|lists| {
        let entries = titles.into_iter().map(|(id, listed)| {
            let is_same = |known: &Arc<Entry>| matches!(&known.home, Home::Bucket(same) if *same == listed);
            let known = lists.published.remove(&id).filter(is_same);
            (id, known.unwrap_or_else(|| Arc::new(Entry::published(bucket, listed))))
        });
        lists.published = entries.collect();
    });
    Ok(())
}

async fn keep_publishing(library: &Arc<Library>, bucket: &Bucket) {
    loop {
        sleep(TICK).await;
        for entry in library.found() {
            let status = &entry.status;
            let is_due = || status.is_refined() && status.blocker().is_none() && status.may_upload(Instant::now());
            let outcome = if library.copy_of(&entry).is_some() {
                release(library, &entry).await
            } else if entry.published.get().is_none() && is_due() {
                publish(library, bucket, &entry).await
            } else {
                continue;
            };
            match &outcome {
                Err(error @ Error::Bucket { cause, .. }) => {
                    let wait = status.fail_upload(public_cause(cause), Instant::now()).as_secs();
                    tracing::error!("{:?}: {error}; its upload goes on in {wait} s", entry.path);
                }
                Err(error) => status.fail(&entry.path, error),
                Ok(()) => {}
            }
        }
    }
}

/// The status and code of the server's answer. Any other cause may name an address, which is no viewer's business.
fn public_cause(cause: &str) -> &str {
    cause.split_once("status code: ").map_or("the origin's log says why", |(_, answer)| answer)
}

/// Uploads a refined title.
pub(super) async fn publish(library: &Arc<Library>, bucket: &Bucket, entry: &Arc<Entry>) -> Result<()> {
    let title = library.load(entry).await?;
    write_copy(library, entry, &title).await?;
    let mut record = bucket.upload(&entry.id, &title.folder, &title.plan).await?;
    drop(title);
    record.slides = slides::upload(bucket, &record, entry.path.clone(), library.links()).await?;
    bucket.publish(&entry.id, &entry.file()?.edition(), record, read_sidecars(entry).await?).await?;
    // Once only, or two origins whose files differ would take turns for ever.
    entry.published.get_or_init(|| ());
    tracing::info!("uploaded {:?} to {}", entry.id, bucket.url);
    entry.status.recover();
    entry.status.set_uploaded();
    Ok(())
}

/// Gives a title that is in the bucket already the subtitle files and slides that are beside its source now.
pub(super) async fn update_sidecars(
    library: &Library,
    bucket: &Bucket,
    entry: &Arc<Entry>,
    copy: &Entry,
) -> Result<()> {
    let Some(record) = copy.record(library).await? else { return Ok(()) };
    let sidecars = read_sidecars(entry).await?;
    let slides = slides::upload(bucket, record, entry.path.clone(), library.links()).await?;
    if sidecars.is_empty() && record.sidecars.is_empty() && slides == record.slides {
        return Ok(());
    }
    let mut record = record.clone();
    record.slides = slides;
    Ok(bucket.publish(&entry.id, &entry.file()?.edition(), record, sidecars).await?)
}

async fn read_sidecars(entry: &Arc<Entry>) -> Result<Vec<(TrackName, String)>> {
    let entry = entry.clone();
    blocking(move || {
        entry.check_sidecars();
        let convert = |file: Sidecar| Some((file.name.clone(), file.read().ok()?.to_webvtt()));
        Ok(entry.sidecars().into_iter().filter_map(convert).collect())
    })
    .await
}

/// Removes the local copy of a title that is in the bucket, once its last viewer has left.
pub(super) async fn release(library: &Library, entry: &Entry) -> Result<()> {
    let Some(_closed) = library.close(entry).await else { return Ok(()) };
    if entry.released.set(()).is_err() {
        return Ok(());
    }
    entry.status.set_finished(false);
    let (store, file) = (library.store.clone(), entry.file()?.clone());
    // Titles that are links to one file share a local copy, which the last of them removes.
    let shares = |other: &Arc<Entry>| other.released.get().is_none() && other.file().is_ok_and(|it| *it == file);
    if library.lists.lock().found.values().any(shares) {
        return Ok(());
    }
    blocking(move || {
        store.folder.forget(&file);
        Ok(())
    })
    .await
}
