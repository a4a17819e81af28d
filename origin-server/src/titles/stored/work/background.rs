//! The work that nobody waits for: probing every source for the library's page, and finishing and refining one title
//! after another.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use tokio::time::{sleep, timeout};

use super::extras::write_poster;
use super::finish::{Outcome, finish};
use super::job::MayRun;
use super::refine::refine;
use super::space::{make_room, room_lacking};
use crate::Error;
use crate::titles::stored::{Entry, Library};

/// How often to look for work that nothing has announced: damage, a failure that has passed, another process's end.
pub(super) const TICK: Duration = Duration::from_secs(1);
/// A title keeps the encoder this long before one that was watched later takes it.
const MIN_TURN: Duration = Duration::from_secs(30);
/// How often a full store is measured again.
const ROOM_CHECK: Duration = Duration::from_secs(30);
/// The rest after a failure that every other title would meet too, such as a full disk.
const REST: Duration = Duration::from_secs(5);

/// Gives every entry its plan and its poster.
pub(super) async fn survey(library: &Arc<Library>, mut may_run: MayRun) {
    let mut changed = library.changed.subscribe();
    loop {
        for entry in library.entries() {
            if !entry.needs_work() || entry.status.is_finished() || entry.surveyed.swap(true, Ordering::Relaxed) {
                continue;
            }
            let _ = may_run.wait_for(|&go| go).await;
            if let Ok(title) = library.load(&entry).await
                && let Err(error) = write_poster(&title).await
            {
                title.fail(&error);
            }
        }
        let _ = changed.changed().await;
    }
}

pub(super) async fn run(library: &Arc<Library>, may_run: MayRun) {
    let (mut changed, mut postponed) = (library.changed.subscribe(), Postponed::default());
    loop {
        let Some((entry, left)) = next(library, &postponed) else {
            let _ = timeout(TICK, changed.changed()).await;
            continue;
        };
        let suffix = format!("({left} to go)");
        let outcome = tokio::select! {
            outcome = attempt_if_room(library, &entry, &suffix, &may_run) => outcome,
            () = overtaken(library, &entry, &postponed) => continue,
        };
        match outcome {
            // Without its efficient ladders it can still go to the bucket, which frees its room.
            Ok(None) if entry.status.is_finished() && library.store.bucket.is_some() => entry.status.set_refined(true),
            Ok(None) => postponed.for_room(&entry),
            Ok(Some(Outcome::Elsewhere)) => postponed.add(&entry, TICK),
            Err(Error::Store { .. } | Error::NoTool { .. }) => sleep(REST).await,
            _ => {}
        }
    }
}

/// The titles that cannot be finished now, since another process is at them or there is no room.
#[derive(Default)]
struct Postponed {
    /// By id: until when, and when it had been watched. Its first viewer is a reason to look again.
    titles: HashMap<String, (Instant, Option<Instant>)>,
    /// Until when no title that nobody has watched is begun. Each would be opened and measured in vain.
    full_until: Option<Instant>,
}

impl Postponed {
    fn add(&mut self, entry: &Entry, time: Duration) {
        self.titles.retain(|_, (until, _)| *until > Instant::now());
        self.titles.insert(entry.id.clone(), (Instant::now() + time, *entry.watched.lock()));
    }

    fn for_room(&mut self, entry: &Entry) {
        self.add(entry, ROOM_CHECK);
        if self.full_until.replace(Instant::now() + ROOM_CHECK).is_none() {
            tracing::warn!(
                "the store is full, so titles are encoded only as they are watched; make room, or raise --store-limit"
            );
        }
    }

    fn has(&self, entry: &Entry) -> bool {
        let (now, watched) = (Instant::now(), *entry.watched.lock());
        let is_new = |seen: Option<Instant>| seen.is_none() && watched.is_some();
        self.titles.get(&entry.id).is_some_and(|&(until, seen)| now < until && !is_new(seen))
            || watched.is_none() && self.full_until.is_some_and(|until| now < until)
    }
}

/// Watched titles come before others, and within each kind unfinished ones before those that need only refining. With a
/// bucket it is the other way round for the unwatched, since a title leaves the disk only once it is refined.
fn rank(library: &Library, entry: &Entry) -> impl Ord + use<> {
    let watched = *entry.watched.lock();
    let refines_first = watched.is_none() && library.store.bucket.is_some();
    (watched.is_some(), entry.status.is_finished() == refines_first, watched)
}

/// The title of the highest rank, or else the first, and how many there are to do. One that has failed before comes last.
fn next(library: &Library, postponed: &Postponed) -> Option<(Arc<Entry>, usize)> {
    let entries = library.ordered.lock();
    let open = || entries.iter().filter(|entry| entry.needs_work() && !postponed.has(entry));
    let first = open().rev().max_by_key(|entry| (entry.status.report().2.is_none(), rank(library, entry)))?;
    Some((first.clone(), open().count()))
}

/// Finishes and refines a title.
pub(super) async fn attempt(
    library: &Arc<Library>,
    entry: &Arc<Entry>,
    suffix: &str,
    may_run: &MayRun,
) -> crate::Result<Outcome> {
    let title = library.load(entry).await?;
    let work = async {
        match finish(&title, &entry.id, suffix, may_run).await? {
            Outcome::Finished => refine(library, entry, &title, suffix, may_run).await,
            Outcome::Elsewhere => Ok(Outcome::Elsewhere),
        }
    };
    work.await.inspect_err(|error| title.fail(error))
}

/// `None` if the store has no room for it.
async fn attempt_if_room(
    library: &Arc<Library>,
    entry: &Arc<Entry>,
    suffix: &str,
    may_run: &MayRun,
) -> crate::Result<Option<Outcome>> {
    let title = library.load(entry).await?;
    let work = async {
        // No title gives way to a ladder that another can do without.
        Ok(match entry.status.is_finished() {
            true if room_lacking(library, &title.efficient).await? == 0 => {
                Some(refine(library, entry, &title, suffix, may_run).await?)
            }
            false if make_room(library, entry, &title).await? => {
                Some(finish(&title, &entry.id, suffix, may_run).await?)
            }
            _ => None,
        })
    };
    work.await.inspect_err(|error| title.fail(error))
}

/// Waits until an entry has left the library, or a title that is being watched should have its turn.
async fn overtaken(library: &Library, entry: &Arc<Entry>, postponed: &Postponed) {
    let started = Instant::now();
    loop {
        sleep(TICK).await;
        let may_yield = entry.watched.lock().is_none() || started.elapsed() >= MIN_TURN;
        let is_behind =
            || next(library, postponed).is_some_and(|(other, _)| rank(library, &other) > rank(library, entry));
        if !library.entry(&entry.id).is_some_and(|listed| Arc::ptr_eq(&listed, entry)) || may_yield && is_behind() {
            return;
        }
    }
}
