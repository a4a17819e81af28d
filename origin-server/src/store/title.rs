//! A title that is open for serving, and for encoding what it still lacks.

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use futures_util::future::try_join_all;
use rustix::fs::{FlockOperation, flock};
use tokio::sync::{Mutex, Notify};

use super::index::INDEX_FILE;
use super::reel::Reel;
use super::{Draft, Fragment, Plan, Record, SourceFile, Standing, Store, StoreSource, StoredTrack, TrackId};
use crate::error::blocking;
use crate::{Error, Result};

/// A title in the store, however much of it is encoded.
pub struct StoredTitle {
    /// `None` for a title in a bucket, which is finished.
    file: Option<SourceFile>,
    pub(crate) plan: Arc<Plan>,
    pub(crate) standing: Arc<Standing>,
    pub(crate) store: Store,
    /// In the order of [`Plan::tracks`].
    pub(crate) tracks: Vec<Arc<StoredTrack>>,
    /// Held while its subtitles are taken out, which reads all of the source.
    pub(crate) extracting: Mutex<()>,
    /// More of it is there, or it has failed.
    pub(super) changed: Notify,
    pub(super) number_in_cache: u64,
    folder: PathBuf,
}

impl StoredTitle {
    /// Reads the tables of what is encoded so far. Blocks.
    pub(crate) fn open(store: &Store, file: SourceFile, plan: Arc<Plan>, standing: Arc<Standing>) -> Result<Self> {
        let folder = store.folder_of(&file);
        let tracks = plan.tracks.iter().map(|layout| Arc::new(StoredTrack::new(layout.clone(), folder.clone())));
        let (tracks, number_in_cache) = (tracks.collect(), store.cache.number_title());
        let (store, extracting) = (store.clone(), Mutex::new(()));
        let title = Self {
            file: Some(file),
            plan,
            standing,
            store,
            tracks,
            extracting,
            changed: Notify::new(),
            number_in_cache,
            folder,
        };
        title.refresh()?;
        Ok(title)
    }

    /// Reads the tables of a title in a bucket.
    pub(crate) async fn fetch(
        store: &Store,
        record: &Record,
        plan: Arc<Plan>,
        standing: Arc<Standing>,
    ) -> Result<Self> {
        let bucket = store.bucket.as_ref().ok_or(Error::Missing)?;
        let reels = try_join_all(plan.tracks.iter().map(|layout| Reel::fetch(bucket, record, layout))).await?;
        let tracks =
            plan.tracks.iter().zip(reels).map(|(layout, reel)| Arc::new(StoredTrack::whole(layout.clone(), reel)));
        Ok(Self {
            file: None,
            tracks: tracks.collect(),
            plan,
            standing,
            store: store.clone(),
            extracting: Mutex::new(()),
            changed: Notify::new(),
            number_in_cache: store.cache.number_title(),
            folder: bucket.url.as_str().into(),
        })
    }

    /// What it is encoded from.
    pub(crate) fn file(&self) -> Result<&SourceFile> {
        self.file.as_ref().ok_or(Error::Missing)
    }

    /// One viewer's reader, unless there is no such sound track; even a silent title has number 0. It notifies `wake`
    /// whenever it has more to give. Call this within the Tokio runtime.
    pub fn source(self: &Arc<Self>, sound: usize, wake: Arc<Notify>) -> Option<StoreSource> {
        (sound < self.plan.media.sounds.len().max(1)).then(|| StoreSource::new(self.clone(), sound as u8, wake))
    }

    pub(crate) fn track(&self, id: TrackId) -> Option<&Arc<StoredTrack>> {
        self.tracks.iter().find(|track| track.layout.id == id)
    }

    /// Where one of its files lies, or will.
    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub(crate) async fn has(&self, name: &str) -> bool {
        tokio::fs::try_exists(self.path(name)).await.unwrap_or(false)
    }

    /// Whether the source is still the file that was probed.
    pub(crate) async fn check_source(&self) -> Result<()> {
        let file = self.file()?.clone();
        blocking(move || file.check()).await
    }

    /// Catches up with the folder, which another process may have changed. Blocks.
    pub(crate) fn refresh(&self) -> Result<()> {
        self.tracks.iter().try_for_each(|track| track.refresh())?;
        let joined = self.tracks.iter().all(|track| track.is_joined());
        self.standing.set_finished(joined && self.store.is_finished(self.file()?, &self.plan));
        self.announce();
        Ok(())
    }

    /// A fragment, or with `None` the track's header; unless it is still to be encoded, or to be again. Blocks.
    pub(crate) fn read(&self, track: TrackId, fragment: Option<u32>) -> Result<Option<Vec<u8>>> {
        let read = self.track(track).ok_or(Error::Missing)?.read(fragment)?;
        if read.is_none() {
            self.standing.set_finished(false);
        }
        Ok(read.map(|fragment| fragment.bytes))
    }

    /// Stores a piece of a track, from fragment `first` on. Blocks.
    pub(crate) fn add(
        &self,
        draft: &Draft,
        track: TrackId,
        header: &[u8],
        first: u32,
        fragments: &[Fragment],
    ) -> Result<()> {
        // What ffmpeg made of a file that changed or vanished under it is worth nothing.
        self.file()?.check()?;
        self.track(track).ok_or(Error::Missing)?.add(draft, header, first, fragments)?;
        self.standing.set_finished(false);
        self.standing.recover();
        self.announce();
        Ok(())
    }

    /// Ends the wait of those who read it.
    pub(crate) fn fail(&self, error: &Error) {
        self.standing.fail(self.file().map_or(&self.folder, SourceFile::path), error);
        self.announce();
    }

    /// The share that is encoded, by the bytes to be expected.
    pub(crate) fn progress(&self) -> f64 {
        let bytes = |count: fn(&StoredTrack) -> u32| -> f64 {
            self.tracks.iter().map(|track| track.layout.bitrate.as_bps() as f64 * f64::from(count(track))).sum()
        };
        bytes(StoredTrack::done) / bytes(|track| track.layout.fragment_count()).max(1.0)
    }

    /// The right to finish the title, while the file is held; `None` if another process has it. Blocks.
    pub(crate) fn claim(&self) -> Result<Option<File>> {
        // The folder may have been removed to free its space.
        if !self.path(INDEX_FILE).exists() {
            self.store.record(self.file()?, &self.plan.media)?;
        }
        let folder = File::open(&self.folder).map_err(Error::in_store(&self.folder))?;
        let taken = flock(&folder, FlockOperation::NonBlockingLockExclusive) == Err(rustix::io::Errno::WOULDBLOCK);
        Ok((!taken).then_some(folder))
    }

    fn announce(&self) {
        self.standing.set_progress(self.progress());
        self.changed.notify_waiters();
        self.store.demands.announce(self);
    }
}
