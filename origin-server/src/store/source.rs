//! One viewer's reader of a stored title. It answers from the shared cache, and fills that in the background.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::runtime::Handle;
use tokio::sync::Notify;
use weir_engine::media::{MediaSource, Segment, Track};
use weir_wire::Title;

use super::StoredTitle;

/// The most reads that one viewer has under way. A further one is asked for again when one of these ends.
const MAX_FETCHES: usize = 8;

/// A [`MediaSource`] over the store.
pub struct StoreSource {
    shared: Arc<Shared>,
    runtime: Handle,
    /// The segment last prefetched of each track, so that one that cannot be read is not tried on every poll.
    prefetched: HashMap<Track, u32>,
}

/// Tells how a [`StoreSource`] is doing after it has been handed to a Sender.
pub struct SourceWatch(Arc<Shared>);

struct Shared {
    title: Arc<StoredTitle>,
    wake: Arc<Notify>,
    fetches: Mutex<HashMap<(Track, u32), Need>>,
    failed: AtomicBool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Soon,
    Now,
}

impl SourceWatch {
    /// Why a segment that was asked for cannot be read, in words fit for a viewer. The log has the details.
    pub fn failure(&self) -> Option<&'static str> {
        let message = "Part of this title cannot be read. The origin's log says why.";
        self.0.failed.load(Ordering::Relaxed).then_some(message)
    }

    /// Whether a segment that was asked for is still being read.
    pub fn is_waiting(&self) -> bool {
        self.0.fetches().values().any(|&need| need == Need::Now)
    }
}

impl StoreSource {
    pub(super) fn new(title: Arc<StoredTitle>, wake: Arc<Notify>) -> Self {
        let shared = Shared { title, wake, fetches: Mutex::default(), failed: AtomicBool::new(false) };
        Self { shared: Arc::new(shared), runtime: Handle::current(), prefetched: HashMap::new() }
    }

    /// A view that does not borrow the source. A source that has failed fetches nothing more.
    pub fn watch(&self) -> SourceWatch {
        SourceWatch(self.shared.clone())
    }

    fn fetch(&self, track: Track, index: u32, need: Need) {
        let mut fetches = self.shared.fetches();
        if let Some(under_way) = fetches.get_mut(&(track, index)) {
            *under_way = need.max(*under_way);
        } else if fetches.len() < MAX_FETCHES && !self.shared.failed.load(Ordering::Relaxed) {
            fetches.insert((track, index), need);
            let shared = self.shared.clone();
            self.runtime.spawn_blocking(move || shared.read(track, index));
        }
    }

    fn prefetch(&mut self, track: Track, index: u32) {
        let title = &self.shared.title;
        let is_new = self.prefetched.insert(track, index) != Some(index);
        if is_new && self.segment_size(track, index).is_some() && !title.cache.contains(title.key(track, index)) {
            self.fetch(track, index, Need::Soon);
        }
    }
}

impl Shared {
    fn fetches(&self) -> MutexGuard<'_, HashMap<(Track, u32), Need>> {
        self.fetches.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn read(&self, track: Track, index: u32) {
        let title = &self.title;
        let outcome = title.cache.fill(title.key(track, index), || title.read_segment(track, index));
        let need = self.fetches().remove(&(track, index));
        if let (Err(error), Some(Need::Now)) = (outcome, need) {
            tracing::error!("{error}");
            self.failed.store(true, Ordering::Relaxed);
        }
        self.wake.notify_one();
    }
}

impl MediaSource for StoreSource {
    fn title(&self) -> &Title {
        self.shared.title.title()
    }

    fn segment_size(&self, track: Track, index: u32) -> Option<usize> {
        Some(self.shared.title.track(track)?.fragments.get(index as usize)?.frame_bytes as usize)
    }

    fn segment(&mut self, track: Track, index: u32) -> Option<Segment> {
        self.segment_size(track, index)?;
        let segment = self.shared.title.cache.get(self.shared.title.key(track, index));
        if segment.is_none() {
            self.fetch(track, index, Need::Now);
        }
        self.prefetch(track, index + 1);
        segment
    }
}
