//! Where readers are in unfinished titles, which tells the encoder what to make first.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use tokio::sync::Notify;
use tracing_mutex::parkinglot::Mutex;
use weir_media::TrackId;

use super::StoredTitle;
use super::solitude::Solitude;
use crate::error::blocking;
use crate::{Error, Result};

/// How many fragments ahead of a reader are encoded.
const AHEAD: u32 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Urgency {
    /// Playback stops without it.
    Required,
    /// It would make the video sharper, or a download go on.
    Preferred,
}

/// The first fragment ahead of some reader that is still to be encoded.
pub struct Gap {
    pub title: Arc<StoredTitle>,
    pub track: TrackId,
    pub fragment: u32,
    pub urgency: Urgency,
    /// How many fragments the reader has before it gets there.
    pub lead: u32,
}

#[derive(Default)]
pub struct Demands {
    readers: Mutex<HashMap<u64, Positions>>,
    numbers: AtomicU64,
    solitude: Mutex<Solitude>,
    /// A reader has moved, or something has been encoded.
    pub changed: Notify,
}

struct Positions {
    title: Arc<StoredTitle>,
    wake: Arc<Notify>,
    /// One for the video and one for the audio, at each urgency.
    positions: HashMap<(Urgency, bool), (TrackId, u32)>,
}

impl Demands {
    /// The most pressing first.
    pub fn gaps(&self) -> Vec<Gap> {
        let mut gaps = Vec::new();
        for Positions { title, positions, .. } in self.readers.lock().values() {
            for (&(urgency, _), &(track, position)) in positions {
                let missing = title.track(track).and_then(|stored| stored.first_missing(position..position + AHEAD));
                let gap = |fragment| Gap { title: title.clone(), track, fragment, urgency, lead: fragment - position };
                gaps.extend(missing.map(gap));
            }
        }
        gaps.sort_by_key(|gap| (gap.urgency, gap.lead));
        gaps
    }

    /// Whether the only viewer is being sent a source as it is.
    pub fn is_solitary(&self) -> bool {
        self.solitude.lock().holds(Instant::now())
    }

    /// Tells the encoder's scheduler and a title's readers that more of it is there, or less, or that it has failed.
    pub(super) fn announce(&self, title: &StoredTitle) {
        for reader in self.readers.lock().values().filter(|reader| std::ptr::eq(&*reader.title, title)) {
            reader.wake.notify_one();
        }
        self.changed.notify_one();
    }
}

/// One viewer's, or one request's, claim on the encoder. It ends when this is dropped.
pub struct Reader {
    pub title: Arc<StoredTitle>,
    pub(super) wake: Arc<Notify>,
    number: u64,
}

impl Reader {
    pub fn new(title: Arc<StoredTitle>, wake: Arc<Notify>) -> Self {
        let number = title.store.demands.numbers.fetch_add(1, Ordering::Relaxed);
        Self { title, wake, number }
    }

    /// Asks for a fragment and those after it, in place of what was asked for before.
    pub fn move_to(&self, track: TrackId, fragment: u32, urgency: Urgency) {
        if self.title.status.is_finished() && track.ladder().is_none() {
            return;
        }
        let demands = &self.title.store.demands;
        let mut readers = demands.readers.lock();
        let new = || Positions { title: self.title.clone(), wake: self.wake.clone(), positions: HashMap::new() };
        let positions = &mut readers.entry(self.number).or_insert_with(new).positions;
        let slot = (urgency, track.audio().is_none());
        if positions.insert(slot, (track, fragment)) != Some((track, fragment)) {
            demands.changed.notify_one();
        }
    }

    /// Notes which video a viewer is reading. One who has the source asks the encoder for none.
    pub(super) fn note_video(&self, track: TrackId) {
        let (demands, now) = (&self.title.store.demands, Instant::now());
        let mut solitude = demands.solitude.lock();
        let was_solitary = solitude.holds(now);
        solitude.note_read(now, self.number, track == TrackId::Original);
        let mut has_changed = solitude.holds(now) != was_solitary;
        drop(solitude);
        if track == TrackId::Original
            && let Some(reader) = demands.readers.lock().get_mut(&self.number)
        {
            has_changed |= reader.positions.extract_if(|&(_, is_video), _| is_video).count() > 0;
        }
        if has_changed {
            demands.changed.notify_one();
        }
    }

    /// A fragment, or with `None` the track's header, as soon as it is encoded.
    pub async fn fetch(&self, track: TrackId, fragment: Option<u32>, urgency: Urgency) -> Result<Vec<u8>> {
        loop {
            // Before the read, so that nothing that comes after it is missed.
            let changed = self.title.changed.notified();
            let title = self.title.clone();
            if let Some(bytes) = blocking(move || title.read(track, fragment)).await? {
                return Ok(bytes);
            }
            self.move_to(track, fragment.unwrap_or(0), urgency);
            if let Some(cause) = self.title.status.blocker() {
                return Err(Error::Unavailable(cause));
            }
            changed.await;
        }
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        let demands = &self.title.store.demands;
        let left = demands.readers.lock().remove(&self.number);
        if left.is_some() {
            demands.changed.notify_one();
        }
    }
}
