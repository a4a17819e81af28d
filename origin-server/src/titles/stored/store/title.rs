//! A title that is open for serving, and for encoding what it still lacks.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use tokio::sync::{Mutex, Notify};
use weir_media::codec::VideoCodec;
use weir_media::mp4::Fragment;
use weir_media::{Plan, TrackId};
use weir_store::{Draft, SourceFile, StoredTrack};

use super::{OriginalFrames, Status, Store};
use crate::error::blocking;
use crate::{Error, Result};

/// HLS players ask for a title again with every segment.
const MARK_INTERVAL: Duration = Duration::from_secs(60);

/// A title in the store, however much of it is encoded.
pub struct StoredTitle {
    /// `None` for a title in a bucket, which is finished.
    file: Option<SourceFile>,
    pub(crate) plan: Arc<Plan>,
    pub(crate) status: Arc<Status>,
    pub(crate) store: Store,
    /// In the order of [`Plan::tracks`].
    pub(crate) tracks: Vec<Arc<StoredTrack>>,
    /// In the order of [`Plan::efficient`].
    pub(crate) efficient: Vec<Arc<StoredTrack>>,
    /// If the source's own video is sent.
    pub(crate) original: Option<OriginalFrames>,
    /// Held while its subtitles are taken out, which reads all of the source.
    pub(crate) extracting: Mutex<()>,
    /// Held while a still is made, which two kinds of background work may both want.
    pub(crate) making_still: Mutex<()>,
    /// More of it is there, or it has failed.
    pub(super) changed: Notify,
    pub(super) number_in_cache: u64,
    /// When the store was last told that it is being watched.
    marked: tracing_mutex::parkinglot::Mutex<Option<Instant>>,
    pub(crate) folder: PathBuf,
}

impl StoredTitle {
    /// `file` is its source, and `folder` where its files lie; or for one in a bucket, `None` and the bucket's URL.
    pub(crate) fn new(
        store: &Store,
        (file, folder): (Option<SourceFile>, PathBuf),
        plan: Arc<Plan>,
        status: Arc<Status>,
        mut tracks: Vec<Arc<StoredTrack>>,
    ) -> Self {
        let efficient = tracks.split_off(plan.tracks.len());
        let original = plan.original.clone().and_then(|original| original.ok()).map(OriginalFrames::new);
        let (store, number_in_cache) = (store.clone(), store.cache.number_title());
        let (extracting, making_still, changed, marked) = Default::default();
        Self {
            file,
            plan,
            status,
            store,
            tracks,
            efficient,
            original,
            extracting,
            making_still,
            changed,
            number_in_cache,
            marked,
            folder,
        }
    }

    /// What it is encoded from.
    pub(crate) fn file(&self) -> Result<&SourceFile> {
        self.file.as_ref().ok_or(Error::Missing)
    }

    pub(crate) fn track(&self, id: TrackId) -> Option<&Arc<StoredTrack>> {
        self.tracks.iter().chain(&self.efficient).find(|track| track.layout.id == id)
    }

    /// The rungs of an efficient ladder, however much of them is encoded.
    pub(crate) fn ladder(&self, codec: VideoCodec) -> impl DoubleEndedIterator<Item = &Arc<StoredTrack>> + Clone {
        self.efficient.iter().filter(move |track| track.layout.id.ladder() == Some(codec))
    }

    /// Whether an efficient ladder is planned, and all encoded.
    pub(crate) fn has_ladder(&self, codec: VideoCodec) -> bool {
        self.ladder(codec).next().is_some() && self.ladder(codec).all(|track| track.is_joined())
    }

    /// Tells the library's list which ladders it has.
    pub(crate) fn list_ladders(&self) {
        self.status.set_ladders(self.plan.codecs().filter(|&codec| self.has_ladder(codec)).collect());
    }

    /// The AAC at its highest bitrate.
    pub(crate) fn best_aac(&self) -> Option<&Arc<StoredTrack>> {
        self.track(TrackId::HighAac).or(self.track(TrackId::Aac(0)))
    }

    pub(crate) async fn has(&self, name: &str) -> bool {
        tokio::fs::try_exists(self.folder.join(name)).await.unwrap_or(false)
    }

    /// Stores a file other than a track.
    pub(crate) async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let (draft, path) = (self.store.draft().await?, self.folder.join(name));
        blocking(move || Ok(draft.put(&path, &bytes)?)).await
    }

    /// Puts it last among the titles that give way when the store is full.
    pub(crate) fn mark_watched(&self) {
        let mut marked = self.marked.lock();
        if self.file.is_some() && marked.is_none_or(|marked| marked.elapsed() > MARK_INTERVAL) {
            *marked = Some(Instant::now());
            let (store, folder, now) = (self.store.folder.clone(), self.folder.clone(), SystemTime::now());
            // A store that cannot be written still plays, and nothing can be removed from it.
            tokio::task::spawn_blocking(move || store.mark_watched(&folder, now));
        }
    }

    /// Whether the source is still the file that was probed.
    pub(crate) async fn check_source(&self) -> Result<()> {
        let file = self.file()?.clone();
        blocking(move || Ok(file.check()?)).await
    }

    /// Catches up with the folder, which another process may have changed. Blocks.
    pub(crate) fn refresh(&self) -> Result<()> {
        self.tracks.iter().chain(&self.efficient).try_for_each(|track| track.refresh())?;
        self.list_ladders();
        let joined = self.tracks.iter().all(|track| track.is_joined());
        self.status.set_finished(joined && self.store.folder.is_finished(self.file()?, &self.plan));
        self.announce();
        Ok(())
    }

    /// A fragment, or with `None` the track's header; unless it is still to be encoded, or to be again. Blocks.
    pub(crate) fn read(&self, track: TrackId, fragment: Option<u32>) -> Result<Option<Vec<u8>>> {
        let read = self.track(track).ok_or(Error::Missing)?.read(fragment)?;
        if read.is_none() {
            self.note_unjoined(track);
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
        self.note_unjoined(track);
        self.status.recover();
        self.announce();
        Ok(())
    }

    fn note_unjoined(&self, track: TrackId) {
        if track.ladder().is_some() { self.status.set_refined(false) } else { self.status.set_finished(false) }
    }

    /// Lets the ladder serve in the source's place from now on.
    pub(crate) fn give_up_original(&self, error: &Error) {
        let Some(original) = &self.original else { return };
        *original.index.write() = Default::default();
        tracing::warn!("{:?} is not sent as it is: {error}", self.path());
        self.status.set_source_fault(error.public_line());
        self.announce();
    }

    /// What the log calls it.
    pub(crate) fn path(&self) -> &Path {
        self.file().map_or(&self.folder, SourceFile::path)
    }

    /// Ends the wait of those who read it.
    pub(crate) fn fail(&self, error: &Error) {
        self.status.fail(self.path(), error);
        self.announce();
    }

    /// Tells its readers that there is more of it, or less.
    pub(crate) fn announce(&self) {
        self.status.set_progress(share_encoded(&self.tracks));
        self.changed.notify_waiters();
        self.store.demands.announce(self);
    }
}

/// By the bytes to be expected.
pub(crate) fn share_encoded(tracks: &[Arc<StoredTrack>]) -> f64 {
    let bytes = |count: fn(&StoredTrack) -> u32| -> f64 {
        tracks.iter().map(|track| track.layout.bitrate.as_bps() as f64 * f64::from(count(track))).sum()
    };
    bytes(StoredTrack::done) / bytes(|track| track.layout.fragment_count()).max(1.0)
}
