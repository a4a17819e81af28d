//! What is stored of one track: its whole file, and pieces. Where both hold a fragment, the piece's is used.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use futures_util::future::try_join_all;
use tracing_mutex::parkinglot::RwLock;
use weir_media::mp4::Fragment;
use weir_media::{Layout, Plan};
use weir_wire::Bitrate;

use crate::files::{blocking, discard, names_in};
use crate::names::{self, MAX_PIECE_FRAGMENTS};
use crate::track_file::{TrackFile, TrackWriter};
use crate::{Bucket, Draft, Error, Record, Result};

pub struct StoredTrack {
    pub layout: Layout,
    folder: PathBuf,
    files: RwLock<Files>,
}

#[derive(Default)]
struct Files {
    whole: Option<Arc<TrackFile>>,
    /// The fragments of `whole` that have failed their checksums.
    damaged: BTreeSet<u32>,
    /// By their first fragments and their ends. Those of two runs may overlap.
    pieces: BTreeMap<(u32, u32), Arc<TrackFile>>,
}

impl Files {
    /// The one that holds a fragment; or with `None`, any, for its header.
    fn find(&self, fragment: Option<u32>) -> Option<&Arc<TrackFile>> {
        let Some(fragment) = fragment else { return self.whole.as_ref().or(self.pieces.values().next()) };
        let near = self.pieces.range((fragment.saturating_sub(MAX_PIECE_FRAGMENTS), 0)..=(fragment, u32::MAX));
        let whole = self.whole.iter().filter(|_| !self.damaged.contains(&fragment));
        near.rev().map(|(_, piece)| piece).chain(whole).find(|file| file.fragments.contains(&fragment))
    }
}

impl StoredTrack {
    /// A title's tracks in `folder`, the efficient ones last. They count as empty until they are refreshed.
    pub fn all_in(folder: &Path, plan: &Plan) -> Vec<Arc<Self>> {
        let new = |layout: &Layout| Self { layout: layout.clone(), folder: folder.into(), files: RwLock::default() };
        plan.tracks.iter().chain(&plan.efficient).map(new).map(Arc::new).collect()
    }

    /// Reads the tables of a title's tracks in a bucket.
    pub async fn fetch_all(bucket: &Arc<Bucket>, record: &Record, plan: &Plan) -> Result<Vec<Arc<Self>>> {
        let layouts = plan.tracks.iter().chain(&plan.efficient);
        let files = try_join_all(layouts.map(|layout| TrackFile::fetch(bucket, record, layout))).await?;
        let tracks = Self::all_in(Path::new(""), plan);
        tracks.iter().zip(files).for_each(|(track, file)| track.files.write().whole = Some(Arc::new(file)));
        Ok(tracks)
    }

    pub fn has(&self, fragment: u32) -> bool {
        self.files.read().find(Some(fragment)).is_some()
    }

    /// Whether it is all in one file.
    pub fn is_joined(&self) -> bool {
        let files = self.files.read();
        files.whole.is_some() && files.damaged.is_empty() && files.pieces.is_empty()
    }

    /// The first of these fragments that is still to be encoded.
    pub fn first_missing(&self, among: Range<u32>) -> Option<u32> {
        let (files, end) = (self.files.read(), among.end.min(self.layout.fragment_count()));
        (among.start..end).find(|&fragment| files.find(Some(fragment)).is_none())
    }

    /// How many fragments there are.
    pub fn done(&self) -> u32 {
        let files = self.files.read();
        if files.whole.is_some() {
            return self.layout.fragment_count() - files.damaged.len() as u32;
        }
        let add = |(count, reached): (u32, u32), &(first, end): &(u32, u32)| {
            (count + end.saturating_sub(first.max(reached)), reached.max(end))
        };
        files.pieces.keys().fold((0, 0), add).0
    }

    /// What a fragment's frames hold, if it is there.
    pub fn frame_bytes(&self, fragment: u32) -> Option<u32> {
        Some(self.files.read().find(Some(fragment))?.part(Some(fragment)).frame_bytes)
    }

    /// The size of these fragments together, if they are all there.
    pub fn bytes(&self, among: Range<u32>) -> Option<u64> {
        let (files, end) = (self.files.read(), among.end.min(self.layout.fragment_count()));
        (among.start..end).map(|number| Some(u64::from(files.find(Some(number))?.part(Some(number)).size))).sum()
    }

    /// The mean rate of its frames once it is whole, and until then the encoder's target.
    pub fn bitrate(&self) -> Bitrate {
        let Some(whole) = self.files.read().whole.clone() else { return self.layout.bitrate };
        let bytes = whole.fragments.clone().map(|fragment| whole.part(Some(fragment)).frame_bytes as usize).sum();
        Bitrate::of(bytes, self.layout.duration())
    }

    pub fn whole_path(&self) -> PathBuf {
        self.folder.join(names::whole_name(&self.layout))
    }

    /// Catches up with the folder, which another process may have changed. Blocks.
    pub fn refresh(&self) -> Result<()> {
        let before: Vec<_> = self.files.read().pieces.keys().copied().collect();
        let mut listed = BTreeSet::new();
        for name in names_in(&self.folder)? {
            let Some(range) = names::piece_range(&self.layout, &name) else { continue };
            let key = (range.start, range.end);
            listed.insert(key);
            let is_known = self.files.read().pieces.contains_key(&key);
            if !is_known && let Some(piece) = open(self.folder.join(name), range)? {
                self.files.write().pieces.insert(key, piece);
            }
        }
        // After the pieces, since they are removed only once the file that joins them is there.
        let known = self.files.read().whole.clone();
        if !known.is_some_and(|whole| whole.is_current()) {
            let whole = open(self.whole_path(), 0..self.layout.fragment_count())?;
            let mut files = self.files.write();
            (files.whole, files.damaged) = (whole, BTreeSet::new());
        }
        self.files.write().pieces.retain(|key, _| listed.contains(key) || before.binary_search(key).is_err());
        Ok(())
    }

    /// A fragment, or with `None` the header. What is found damaged counts as not encoded from then on. Blocks.
    pub fn read(&self, fragment: Option<u32>) -> Result<Option<Fragment>> {
        loop {
            let Some(file) = self.files.read().find(fragment).cloned() else { return Ok(None) };
            let damage = match file.read(fragment) {
                Err(damage @ Error::Damaged { .. }) => damage,
                read => return read.map(Some),
            };
            let is_whole = file.path == self.whole_path();
            if file.is_current() {
                tracing::warn!("{damage}");
                if let Some(fragment) = fragment.filter(|_| is_whole) {
                    self.files.write().damaged.insert(fragment);
                    continue;
                }
                std::fs::remove_file(&file.path)
                    .or_else(|cause| if file.path.exists() { Err(cause) } else { Ok(()) })
                    .map_err(Error::io(&file.path))?;
            }
            self.refresh()?;
            self.files.write().pieces.retain(|_, piece| !Arc::ptr_eq(piece, &file));
        }
    }

    /// Stores fragments from number `first` on, less those at the start that are there already. Blocks.
    pub fn add(&self, draft: &Draft, header: &[u8], first: u32, fragments: &[Fragment]) -> Result<()> {
        let end = first + fragments.len() as u32;
        let Some(start) = self.first_missing(first..end) else { return Ok(()) };
        let target = self.folder.join(names::piece_name(&self.layout, &(start..end)));
        let mut writer = TrackWriter::start(draft, &target, header)?;
        fragments[(start - first) as usize..].iter().try_for_each(|fragment| writer.push(fragment))?;
        let piece = writer.publish(draft, start)?;
        self.files.write().pieces.insert((start, end), Arc::new(piece));
        Ok(())
    }

    /// Copies every fragment into the whole file, and removes the pieces. It stops if one turns out to be missing.
    pub async fn join(self: Arc<Self>, draft: Arc<Draft>) -> Result<()> {
        let (track, drafting) = (self.clone(), draft.clone());
        let start = move || {
            let header = track.read(None)?;
            header.map(|header| TrackWriter::start(&drafting, &track.whole_path(), &header.bytes)).transpose()
        };
        let mut writer = blocking(start).await?;
        // In steps, so that it can be given up.
        let count = self.layout.fragment_count();
        for first in (0..count).step_by(MAX_PIECE_FRAGMENTS as usize) {
            let (track, Some(mut copy)) = (self.clone(), writer) else { return Ok(()) };
            let step = move || {
                for number in first..count.min(first + MAX_PIECE_FRAGMENTS) {
                    let Some(fragment) = track.read(Some(number))? else { return Ok(None) };
                    copy.push(&fragment)?;
                }
                Ok(Some(copy))
            };
            writer = blocking(step).await?;
        }
        let Some(writer) = writer else { return Ok(()) };
        blocking(move || {
            let whole = Some(Arc::new(writer.publish(&draft, 0)?));
            let joined = std::mem::replace(&mut *self.files.write(), Files { whole, ..Files::default() });
            joined.pieces.values().for_each(|piece| discard(&piece.path));
            Ok(())
        })
        .await
    }
}

/// A file whose table is damaged is removed.
fn open(path: PathBuf, fragments: Range<u32>) -> Result<Option<Arc<TrackFile>>> {
    if !path.exists() {
        return Ok(None);
    }
    match TrackFile::open(path.clone(), fragments) {
        Err(damage @ Error::Damaged { .. }) => {
            if path.exists() {
                tracing::warn!("{damage}");
                discard(&path);
            }
            Ok(None)
        }
        opened => opened.map(|file| Some(Arc::new(file))),
    }
}
