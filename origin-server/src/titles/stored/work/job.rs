//! Encodes one stretch of a title, from a missing fragment to where there are fragments again, and stores it in pieces.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;
use weir_ffmpeg::file::{Run, Settings};
use weir_ffmpeg::{Footage, Priority};
use weir_media::TrackId;
use weir_media::codec::VideoCodec;
use weir_media::mp4::Fragment;
use weir_store::names::MAX_PIECE_FRAGMENTS;

use crate::Result;
use crate::error::blocking;
use crate::titles::stored::StoredTitle;

/// A run encodes through up to this many unwanted fragments to reach a wanted one, since a restart would cost as much.
pub(super) const MAX_SKIP: u32 = 8;
/// A piece is stored once it is this old: when a viewer may be waiting for it, and when none is.
const FOREGROUND_AGE: Duration = Duration::from_millis(200);
const BACKGROUND_AGE: Duration = Duration::from_secs(10);
/// Or once the pieces of all its tracks are this large.
const MAX_HELD_BYTES: usize = 16 << 20;

/// Footage stands still if its efficient H.264 needs less than this share of the top rung's target.
const STILL_SHARE: f64 = 1.0 / 6.0;

/// Whether a job may go on. It is looked at between fragments.
pub(super) type MayRun = watch::Receiver<bool>;

pub(super) struct Job {
    pub title: Arc<StoredTitle>,
    /// Renditions, or the tracks of one audio stream, in the plan's order.
    pub tracks: Vec<TrackId>,
    pub first: u32,
    pub priority: Priority,
}

impl Job {
    /// `on_stored` is given the first fragment that is not stored yet, each time that it moves.
    pub async fn encode(self, mut may_run: MayRun, mut on_stored: impl FnMut(u32)) -> Result<()> {
        let Self { title, tracks, first, priority } = self;
        let _activity = title.status.begin();
        // The sender outlives the job, so this cannot fail.
        let _ = may_run.wait_for(|&go| go).await;
        title.check_source().await?;
        let draft = title.store.draft().await?;
        let settings = Settings { priority, footage: footage(&title), hardware: title.store.recipe.hardware };
        let mut run = Run::start(title.file()?.path(), &title.plan, &tracks, first, settings).await?;
        let (max_age, max_length) = if priority == Priority::Foreground {
            (FOREGROUND_AGE, MAX_SKIP / 2)
        } else {
            (BACKGROUND_AGE, MAX_PIECE_FRAGMENTS)
        };
        let mut held: Vec<Vec<Fragment>> = tracks.iter().map(|_| Vec::new()).collect();
        let (mut stored, mut since) = (first, Instant::now());
        for next in first + 1.. {
            let fragments = match run.next().await {
                // What is still missing is found again, and x264 makes it.
                Err(error) if run.blame_hardware(&error) => return Ok(()),
                fragments => fragments?,
            };
            held.iter_mut().zip(fragments).for_each(|(held, fragment)| held.extend(fragment));
            let lacks = |&id: &TrackId| title.track(id).and_then(|track| track.first_missing(next..next + MAX_SKIP));
            let (is_last, may_go_on) = (tracks.iter().all(|id| lacks(id).is_none()), *may_run.borrow());
            // Pieces double in length, so that the first ones come at once.
            let is_due = next - stored >= (stored - first).clamp(1, max_length)
                || since.elapsed() >= max_age
                || held.iter().flatten().map(|fragment| fragment.bytes.len()).sum::<usize>() >= MAX_HELD_BYTES;
            if is_due || is_last || !may_go_on {
                let pieces = tracks.iter().copied().zip(run.headers()?).zip(held.iter_mut().map(std::mem::take));
                let (pieces, title, draft) = (pieces.collect::<Vec<_>>(), title.clone(), draft.clone());
                let add =
                    move |((id, header), piece): ((_, Vec<u8>), Vec<_>)| title.add(&draft, id, &header, stored, &piece);
                // The lowest rendition last, so that a Sender that waits for it finds the better ones there too.
                blocking(move || pieces.into_iter().rev().try_for_each(add)).await?;
                on_stored(next);
                if is_last {
                    break;
                }
                let _ = may_run.wait_for(|&go| go).await;
                (stored, since) = (next, Instant::now());
            }
        }
        Ok(())
    }
}

fn footage(title: &StoredTitle) -> Footage {
    let top = title.ladder(VideoCodec::H264).next_back().filter(|top| top.is_joined()).zip(title.plan.rungs.last());
    if top.is_some_and(|(top, rung)| top.bitrate() < rung.bitrate * STILL_SHARE) {
        Footage::Still
    } else {
        Footage::Moving
    }
}
