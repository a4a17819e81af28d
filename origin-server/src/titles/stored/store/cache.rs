//! The one cache of parsed segments that all viewers share.

use std::sync::atomic::{AtomicU64, Ordering};

use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{OptionsBuilder, Weighter};
use weir_engine::media::{Frame, Segment};
use weir_media::TrackId;

use crate::Result;

/// The most that the cache holds.
const CAPACITY_BYTES: u64 = 256 << 20;
const TYPICAL_SEGMENT_BYTES: u64 = 64 << 10;
/// Few enough that the largest fragment fits a shard.
const SHARDS: usize = 2;
/// The share kept for segments read more than once. The rest must hold every viewer's prefetch until it is wanted.
const POPULAR_SHARE: f64 = 0.5;

/// A title's number in the cache, a track, and a segment of it.
pub(super) type Key = (u64, TrackId, u32);

#[derive(Clone)]
struct ByBytes;

impl Weighter<Key, Segment> for ByBytes {
    fn weight(&self, _: &Key, segment: &Segment) -> u64 {
        segment.iter().map(|frame| (frame.data.len() + size_of::<Frame>()) as u64).sum()
    }
}

pub(super) struct SegmentCache {
    segments: Cache<Key, Segment, ByBytes>,
    titles: AtomicU64,
}

impl SegmentCache {
    pub fn new() -> Self {
        let options = OptionsBuilder::new()
            .weight_capacity(CAPACITY_BYTES)
            .estimated_items_capacity((CAPACITY_BYTES / TYPICAL_SEGMENT_BYTES) as usize)
            .shards(SHARDS)
            .hot_allocation(POPULAR_SHARE)
            .build()
            .expect("both capacities are set");
        let segments = Cache::with_options(options, ByBytes, Default::default(), DefaultLifecycle::default());
        Self { segments, titles: AtomicU64::new(0) }
    }

    /// A number that no other title's keys have.
    pub fn number_title(&self) -> u64 {
        self.titles.fetch_add(1, Ordering::Relaxed)
    }

    pub fn get(&self, key: Key) -> Option<Segment> {
        self.segments.get(&key)
    }

    /// Unlike [`Self::get`], this does not count as a use.
    pub fn contains(&self, key: Key) -> bool {
        self.segments.contains_key(&key)
    }

    /// Blocks. Of those who want one segment at the same time, only one reads it.
    pub fn fill(&self, key: Key, read: impl FnOnce() -> Result<Segment>) -> Result<()> {
        self.segments.get_or_insert_with(&key, read).map(drop)
    }
}
