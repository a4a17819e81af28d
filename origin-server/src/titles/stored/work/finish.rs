//! Encodes all that one title lacks, and joins each track's pieces into one file.

use std::fs::File;
use std::sync::Arc;
use std::time::Instant;

use weir_ffmpeg::Priority;
use weir_store::{Error, StoredTrack};

use super::extras::{write_poster, write_subtitles, write_thumbnails};
use super::job::{Job, MayRun};
use super::progress::Progress;
use crate::Result;
use crate::error::blocking;
use crate::titles::stored::store::{StoredTitle, share_encoded};

/// Damage that is found while joining calls for another round. More than this means a disk that keeps nothing.
const MAX_ROUNDS: usize = 3;

#[derive(PartialEq)]
pub(super) enum Outcome {
    Finished,
    /// Another process is at it.
    Elsewhere,
}

/// `suffix` follows the id in the progress bar.
pub(super) async fn finish(title: &Arc<StoredTitle>, id: &str, suffix: &str, may_run: &MayRun) -> Result<Outcome> {
    let lock = lock(title).await?;
    if title.status.is_finished() {
        return Ok(Outcome::Finished);
    }
    let Some(_lock) = lock else { return Ok(Outcome::Elsewhere) };
    let (_activity, started) = (title.status.begin(), Instant::now());
    let mut progress = Progress::new(format!("encoding {id:?} {suffix}"), share_encoded(&title.tracks));
    for _ in 0..MAX_ROUNDS {
        write_poster(title).await?;
        encode_whole(title, &title.tracks, &mut progress, may_run).await?;
        write_subtitles(title, Priority::Background).await?;
        write_thumbnails(title).await?;
        let refreshed = title.clone();
        blocking(move || refreshed.refresh()).await?;
        if title.status.is_finished() {
            drop(progress);
            title.status.recover();
            tracing::info!("prepared {id:?} in {:.1} s", started.elapsed().as_secs_f64());
            return Ok(Outcome::Finished);
        }
    }
    Err(Error::damaged(&title.folder, "what is written there does not read back").into())
}

/// The right to work on a title, unless another process has it. It also catches up with that one's work.
pub(super) async fn lock(title: &Arc<StoredTitle>) -> Result<Option<File>> {
    let title = title.clone();
    blocking(move || {
        let lock = title.store.folder.lock(title.file()?, &title.plan.media)?;
        title.refresh().map(|()| lock)
    })
    .await
}

/// Encodes what these tracks lack, and joins them.
pub(super) async fn encode_whole(
    title: &Arc<StoredTitle>,
    tracks: &[Arc<StoredTrack>],
    progress: &mut Progress,
    may_run: &MayRun,
) -> Result<()> {
    while let Some(job) = next_job(title, tracks) {
        job.encode(may_run.clone(), |_| progress.show(share_encoded(tracks))).await?;
    }
    let draft = title.store.draft().await?;
    for track in tracks.iter().filter(|track| !track.is_joined()) {
        track.clone().join(draft.clone()).await?;
    }
    Ok(())
}

/// Audio comes first, since it is quick. All renditions share one run, so that the source is decoded once.
fn next_job(title: &Arc<StoredTitle>, tracks: &[Arc<StoredTrack>]) -> Option<Job> {
    let family = |track: &StoredTrack| track.layout.id.audio().map_or(u16::MAX, |(number, _)| number.into());
    let gap = |track: &StoredTrack| track.first_missing(0..u32::MAX);
    let (chosen, first) = tracks.iter().filter_map(|track| Some((family(track), gap(track)?))).min()?;
    let lacking = tracks.iter().filter(|track| family(track) == chosen && gap(track).is_some());
    let tracks = lacking.map(|track| track.layout.id).collect();
    Some(Job { title: title.clone(), tracks, first, priority: Priority::Background })
}
