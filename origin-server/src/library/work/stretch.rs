//! Encodes one stretch of a title, from a missing fragment to where there are fragments again, and stores it in pieces.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Leave;
use crate::encode::{Priority, Run};
use crate::error::blocking;
use crate::store::{Fragment, MAX_PIECE_FRAGMENTS, TrackId};
use crate::{Result, StoredTitle};

/// A run goes on over this many fragments that are not wanted of it, since a new one would cost as much.
pub(super) const REACH: u32 = 8;
/// A piece is stored once it is this old, if a viewer may be waiting for it, and if not.
const AWAITED_AGE: Duration = Duration::from_millis(200);
const SPARE_AGE: Duration = Duration::from_secs(10);
/// Or once the pieces of all its tracks are this large.
const MAX_HELD_BYTES: usize = 16 << 20;

pub(super) struct Stretch {
    pub title: Arc<StoredTitle>,
    /// Renditions, or the tracks of one sound, in the plan's order.
    pub tracks: Vec<TrackId>,
    pub first: u32,
    pub priority: Priority,
}

impl Stretch {
    /// `on_stored` is given the first fragment that is not stored yet, each time that it moves.
    pub async fn encode(self, mut leave: Leave, mut on_stored: impl FnMut(u32)) -> Result<()> {
        let Self { title, tracks, first, priority } = self;
        let _job = title.standing.begin();
        // Whoever gives leave outlasts the run.
        let _ = leave.wait_for(|&go| go).await;
        let checked = title.clone();
        let draft = Arc::new(blocking(move || checked.file()?.check().and_then(|()| checked.store.draft())).await?);
        let mut run = Run::start(title.file()?, &title.plan, &tracks, first, priority).await?;
        let (max_age, max_length) =
            if priority == Priority::Awaited { (AWAITED_AGE, REACH / 2) } else { (SPARE_AGE, MAX_PIECE_FRAGMENTS) };
        let mut held: Vec<Vec<Fragment>> = tracks.iter().map(|_| Vec::new()).collect();
        let (mut stored, mut since) = (first, Instant::now());
        for next in first + 1.. {
            held.iter_mut().zip(run.next().await?).for_each(|(held, fragment)| held.extend(fragment));
            let lacks = |&id: &TrackId| title.track(id).and_then(|track| track.first_missing(next..next + REACH));
            let (is_last, may_go_on) = (tracks.iter().all(|id| lacks(id).is_none()), *leave.borrow());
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
                let _ = leave.wait_for(|&go| go).await;
                (stored, since) = (next, Instant::now());
            }
        }
        Ok(())
    }
}
