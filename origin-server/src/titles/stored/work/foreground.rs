//! Keeps encoder runs going just ahead of the readers of unfinished titles: required fragments first, then preferred.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio_util::task::AbortOnDropHandle;
use weir_ffmpeg::Priority;
use weir_media::TrackId;

use super::job::{Job, MAX_SKIP, MayRun};
use crate::error::blocking;
use crate::titles::stored::store::{Demands, Gap, StoredTitle, Urgency};

/// The most runs, paused ones included, for each processor core. A viewer takes up to four.
const RUNS_PER_CORE: usize = 4;
/// A paused run is kept this long, since going on is cheaper than seeking again.
const MAX_IDLE: Duration = Duration::from_secs(15);
/// Preferred renditions wait while any reader has fewer required fragments than this ahead of it.
const SAFE_LEAD: u32 = 4;
/// The lowest rendition is made with the largest of at most this height, which costs little beside the decoding.
const QUICK_HEIGHT: u16 = 360;
const TICK: Duration = Duration::from_secs(1);
/// Where a run is once it has ended.
const ENDED: u32 = u32::MAX;

struct Worker {
    title: Arc<StoredTitle>,
    tracks: Vec<TrackId>,
    /// The first fragment that it has not stored, as it is now and as it was before the gaps were looked for.
    position: Arc<AtomicU32>,
    seen_at: u32,
    may_run: watch::Sender<bool>,
    /// The urgency of the most urgent gap that it is about to fill.
    serves: Option<Urgency>,
    last_served: Instant,
    _task: AbortOnDropHandle<()>,
}

/// `is_idle` is kept true while nobody waits for the encoder; and so is `is_free`, unless a lone viewer has a source.
pub(super) async fn run(demands: &Demands, is_idle: watch::Sender<bool>, is_free: watch::Sender<bool>) {
    let max_workers = RUNS_PER_CORE * std::thread::available_parallelism().map_or(1, usize::from);
    let mut workers: Vec<Worker> = Vec::new();
    loop {
        for worker in &mut workers {
            (worker.seen_at, worker.serves) = (worker.position.load(Ordering::Acquire), None);
        }
        workers.retain(|worker| worker.seen_at != ENDED);
        let mut gaps = demands.gaps();
        gaps.retain(|gap| gap.title.status.blocker().is_none());
        let is_pressed = gaps.first().is_some_and(|gap| gap.urgency == Urgency::Required && gap.lead < SAFE_LEAD);
        for gap in &gaps {
            workers.iter_mut().filter(|worker| worker.reaches(gap)).take(1).for_each(|worker| worker.serve(gap));
        }
        for gap in gaps.iter().filter(|gap| gap.urgency == Urgency::Required || !is_pressed) {
            if !workers.iter().any(|worker| worker.reaches(gap)) && make_room(&mut workers, max_workers, gap.urgency) {
                // One that was busy for a viewer who has just moved would go on until its pipe is full.
                workers.retain(|worker| !worker.is_left_behind(gap));
                workers.push(Worker::start(gap));
            }
        }
        // A paused run goes on until its pipe is full, which is wasted on a viewer who has the source.
        let is_solitary = demands.is_solitary();
        let is_spare = |worker: &Worker| is_solitary && worker.serves.is_none() && worker.tracks[0].audio().is_none();
        workers.retain(|worker| worker.last_served.elapsed() < MAX_IDLE && !is_spare(worker));
        for worker in &workers {
            set(&worker.may_run, worker.serves.is_some_and(|urgency| urgency == Urgency::Required || !is_pressed));
        }
        set(&is_idle, gaps.is_empty());
        set(&is_free, gaps.is_empty() && !is_solitary);
        if *is_free.borrow() && workers.is_empty() {
            demands.changed.notified().await;
        } else {
            let _ = tokio::time::timeout(TICK, demands.changed.notified()).await;
        }
    }
}

/// Ends an idle run, or a less urgent one, if there are too many.
fn make_room(workers: &mut Vec<Worker>, max_workers: usize, urgency: Urgency) -> bool {
    let yields = |(_, worker): &(usize, &Worker)| worker.serves.is_none_or(|own| own > urgency);
    let least = workers.iter().enumerate().filter(yields).min_by_key(|(_, worker)| worker.last_served);
    if let Some((position, _)) = least.filter(|_| workers.len() >= max_workers) {
        workers.swap_remove(position);
    }
    workers.len() < max_workers
}

fn set(may_run: &watch::Sender<bool>, go: bool) {
    may_run.send_if_modified(|was| std::mem::replace(was, go) != go);
}

impl Worker {
    fn start(gap: &Gap) -> Self {
        let (title, mut tracks, first) = (gap.title.clone(), vec![gap.track], gap.fragment);
        if gap.track == TrackId::Video(0) {
            let quick =
                title.plan.rungs.iter().rposition(|rung| rung.short_side() <= QUICK_HEIGHT).filter(|&rung| rung > 0);
            tracks.extend(quick.map(|rung| TrackId::Video(rung as u8)));
        }
        let (position, (may_run, given)) = (Arc::new(AtomicU32::new(first)), watch::channel(true));
        let job = Job { title: title.clone(), tracks: tracks.clone(), first, priority: Priority::Foreground };
        let _task = AbortOnDropHandle::new(tokio::spawn(work(job, given, position.clone())));
        let (serves, last_served) = (Some(gap.urgency), Instant::now());
        Self { title, tracks, position, seen_at: first, may_run, serves, last_served, _task }
    }

    fn reaches(&self, gap: &Gap) -> bool {
        Arc::ptr_eq(&self.title, &gap.title)
            && self.tracks.contains(&gap.track)
            && (self.seen_at..=self.seen_at + MAX_SKIP).contains(&gap.fragment)
    }

    fn is_left_behind(&self, gap: &Gap) -> bool {
        Arc::ptr_eq(&self.title, &gap.title)
            && self.tracks[0] == gap.track
            && self.serves.is_none()
            && *self.may_run.borrow()
    }

    fn serve(&mut self, gap: &Gap) {
        self.serves.get_or_insert(gap.urgency);
        self.last_served = Instant::now();
    }
}

async fn work(job: Job, may_run: MayRun, position: Arc<AtomicU32>) {
    let (title, track, first) = (job.title.clone(), job.tracks[0], job.first);
    let encode = async {
        // Another process may have made it.
        let refreshed = title.clone();
        blocking(move || refreshed.refresh()).await?;
        if title.track(track).is_some_and(|stored| stored.has(first)) {
            return Ok(());
        }
        job.encode(may_run, |next| position.store(next, Ordering::Release)).await
    };
    if let Err(error) = encode.await {
        title.fail(&error);
    }
    position.store(ENDED, Ordering::Release);
    title.store.demands.changed.notify_one();
}
