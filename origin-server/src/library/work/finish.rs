//! Encodes all that one title lacks, and joins each track's pieces into one file.

use std::sync::Arc;
use std::time::Instant;

use super::Leave;
use super::stretch::Stretch;
use crate::encode::{Priority, write_poster, write_subtitles, write_thumbnails};
use crate::error::blocking;
use crate::library::progress::Progress;
use crate::store::{StoredTrack, TrackId};
use crate::{Error, Result, StoredTitle};

/// Damage that is found while joining calls for another round. More than this means a disk that keeps nothing.
const MAX_ROUNDS: usize = 3;

#[derive(PartialEq)]
pub(super) enum Outcome {
    Finished,
    /// Another process is at it.
    Elsewhere,
}

/// `place` follows the id in the progress bar.
pub(super) async fn finish(title: &Arc<StoredTitle>, id: &str, place: &str, leave: &Leave) -> Result<Outcome> {
    let claimed = title.clone();
    let claim = blocking(move || claimed.claim().and_then(|claim| claimed.refresh().map(|()| claim))).await?;
    if title.standing.is_finished() {
        return Ok(Outcome::Finished);
    }
    let Some(_claim) = claim else { return Ok(Outcome::Elsewhere) };
    let (_job, started) = (title.standing.begin(), Instant::now());
    let mut progress = Progress::new(format!("encoding {id:?} {place}"), title.progress());
    for _ in 0..MAX_ROUNDS {
        write_poster(title, Priority::Spare).await?;
        while let Some(stretch) = next_stretch(title) {
            stretch.encode(leave.clone(), |_| progress.show(title.progress())).await?;
        }
        write_subtitles(title, Priority::Spare).await?;
        let store = title.store.clone();
        let draft = Arc::new(blocking(move || store.draft()).await?);
        for track in title.tracks.iter().filter(|track| !track.is_joined()) {
            track.clone().join(draft.clone()).await?;
        }
        write_thumbnails(title, Priority::Spare).await?;
        let refreshed = title.clone();
        blocking(move || refreshed.refresh()).await?;
        if title.standing.is_finished() {
            drop(progress);
            title.standing.recover();
            tracing::info!("prepared {id:?} in {:.1} s", started.elapsed().as_secs_f64());
            return Ok(Outcome::Finished);
        }
    }
    Err(Error::damaged(&title.path(""), "what is written there does not read back"))
}

/// Sound comes first, since it is quick. All renditions share one run, so that the source is decoded once.
fn next_stretch(title: &Arc<StoredTitle>) -> Option<Stretch> {
    let family = |track: &StoredTrack| match track.layout.id {
        TrackId::Opus(number) => u16::from(number),
        TrackId::Aac => 0,
        TrackId::Picture(_) => u16::MAX,
    };
    let gap = |track: &StoredTrack| track.first_missing(0..u32::MAX);
    let (chosen, first) = title.tracks.iter().filter_map(|track| Some((family(track), gap(track)?))).min()?;
    let lacking = title.tracks.iter().filter(|track| family(track) == chosen && gap(track).is_some());
    let tracks = lacking.map(|track| track.layout.id).collect();
    Some(Stretch { title: title.clone(), tracks, first, priority: Priority::Spare })
}
