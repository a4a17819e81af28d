//! The live titles' names: who may publish to each, and what was last published.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;
use tracing_mutex::parkinglot::Mutex;
use weir_ingest::{Refusal, is_valid_name};

use super::feed::Feed;

/// Beyond this many, the name that has been offline the longest is forgotten.
const MAX_NAMES: usize = 256;
/// A publisher that comes straight back waits this long for its last publishing to be wound up.
const HANDOVER: Duration = Duration::from_millis(1500);

/// A name's last two publishings. The older is kept so that HLS players can reach its end.
#[derive(Clone, Default)]
pub(super) struct Feeds {
    pub newest: Option<Arc<Feed>>,
    pub before: Option<Arc<Feed>>,
}

impl Feeds {
    pub fn on_air(&self) -> Option<Arc<Feed>> {
        self.newest.clone().filter(|feed| !feed.window().ended)
    }
}

struct Entry {
    feeds: Feeds,
    publisher: Arc<Semaphore>,
    used: Instant,
}

pub(super) struct Names {
    entries: Mutex<BTreeMap<String, Entry>>,
    encoders: Arc<Semaphore>,
    max_feeds: u16,
}

/// The sole right to a name, and to one of the encoders, until it is dropped.
pub(super) type Permits = [OwnedSemaphorePermit; 2];

impl Names {
    pub fn new(max_feeds: u16) -> Self {
        Self { entries: Mutex::default(), encoders: Arc::new(Semaphore::new(max_feeds.into())), max_feeds }
    }

    pub async fn claim(&self, name: &str) -> Result<Permits, Refusal> {
        if !is_valid_name(name) {
            return Err(Refusal::BadName);
        }
        if self.encoders.available_permits() == 0 && self.feeds(name).is_none() {
            return Err(Refusal::Full);
        }
        let sole = self.reserve(name).await?;
        let encoder = self.encoders.clone().try_acquire_owned().map_err(|_| Refusal::Full)?;
        Ok([sole, encoder])
    }

    /// The name alone, without the right to encode.
    pub async fn reserve(&self, name: &str) -> Result<OwnedSemaphorePermit, Refusal> {
        let publisher = self.with_entry(name, |entry| entry.publisher.clone());
        timeout(HANDOVER, publisher.acquire_owned()).await.ok().and_then(Result::ok).ok_or(Refusal::Taken)
    }

    /// Makes `feed` what viewers of `name` get.
    pub fn show(&self, name: &str, feed: Arc<Feed>) {
        self.with_entry(name, |entry| entry.feeds.before = entry.feeds.newest.replace(feed));
    }

    /// `None` if the name is unknown.
    pub fn feeds(&self, name: &str) -> Option<Feeds> {
        self.entries.lock().get(name).map(|entry| entry.feeds.clone())
    }

    pub fn all(&self) -> Vec<(String, Feeds)> {
        self.entries.lock().iter().map(|(name, entry)| (name.clone(), entry.feeds.clone())).collect()
    }

    /// Waits for every claim to be given up, and grants no more.
    pub async fn close(&self) {
        if let Ok(all) = self.encoders.acquire_many(self.max_feeds.into()).await {
            all.forget();
        }
    }

    fn with_entry<T>(&self, name: &str, act: impl FnOnce(&mut Entry) -> T) -> T {
        let mut entries = self.entries.lock();
        if entries.len() >= MAX_NAMES && !entries.contains_key(name) {
            let is_idle = |entry: &Entry| Arc::strong_count(&entry.publisher) == 1 && entry.feeds.on_air().is_none();
            let oldest = entries.iter().filter(|(_, entry)| is_idle(entry)).min_by_key(|(_, entry)| entry.used);
            if let Some(name) = oldest.map(|(name, _)| name.clone()) {
                entries.remove(&name);
            }
        }
        let new = || Entry { feeds: Feeds::default(), publisher: Arc::new(Semaphore::new(1)), used: Instant::now() };
        let entry = entries.entry(name.into()).or_insert_with(new);
        entry.used = Instant::now();
        act(entry)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn old_names_are_forgotten_but_never_one_in_use() {
        let names = Names::new(2);
        let _held = names.claim("held").await.unwrap();
        for number in 0..3 * MAX_NAMES {
            drop(names.claim(&format!("feed-{number}")).await.unwrap());
        }
        assert_eq!(names.all().len(), MAX_NAMES);
        assert!(names.feeds("held").is_some() && names.feeds("feed-0").is_none());
    }
}
