//! What there is so far of one track: its whole file, and pieces, which count before it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use weir_wire::Bitrate;

use super::reel::{self, Reel, ReelWriter};
use super::{Draft, Fragment, Layout, MAX_PIECE_FRAGMENTS, discard, names_in};
use crate::error::blocking;
use crate::{Error, Result};

pub(crate) struct StoredTrack {
    pub layout: Layout,
    folder: PathBuf,
    reels: RwLock<Reels>,
}

#[derive(Default)]
struct Reels {
    whole: Option<Arc<Reel>>,
    /// The fragments of `whole` that have failed their checksums.
    damaged: BTreeSet<u32>,
    /// By their first fragments and their ends. Those of two runs may overlap.
    pieces: BTreeMap<(u32, u32), Arc<Reel>>,
}

impl Reels {
    /// The one that holds a fragment; or with `None`, any, for its header.
    fn find(&self, fragment: Option<u32>) -> Option<&Arc<Reel>> {
        let Some(fragment) = fragment else { return self.whole.as_ref().or(self.pieces.values().next()) };
        let near = self.pieces.range((fragment.saturating_sub(MAX_PIECE_FRAGMENTS), 0)..=(fragment, u32::MAX));
        let whole = self.whole.iter().filter(|_| !self.damaged.contains(&fragment));
        near.rev().map(|(_, piece)| piece).chain(whole).find(|reel| reel.fragments.contains(&fragment))
    }
}

impl StoredTrack {
    pub(super) fn new(layout: Layout, folder: PathBuf) -> Self {
        Self { layout, folder, reels: RwLock::default() }
    }

    pub(super) fn whole(layout: Layout, whole: Reel) -> Self {
        let reels = Reels { whole: Some(Arc::new(whole)), ..Reels::default() };
        Self { layout, folder: PathBuf::new(), reels: reels.into() }
    }

    pub fn has(&self, fragment: u32) -> bool {
        self.reels().find(Some(fragment)).is_some()
    }

    /// Whether it is all in one file.
    pub fn is_joined(&self) -> bool {
        let reels = self.reels();
        reels.whole.is_some() && reels.damaged.is_empty() && reels.pieces.is_empty()
    }

    /// The first of these fragments that is still to be encoded.
    pub fn first_missing(&self, among: Range<u32>) -> Option<u32> {
        let (reels, end) = (self.reels(), among.end.min(self.layout.fragment_count()));
        (among.start..end).find(|&fragment| reels.find(Some(fragment)).is_none())
    }

    /// How many fragments there are.
    pub fn done(&self) -> u32 {
        let reels = self.reels();
        if reels.whole.is_some() {
            return self.layout.fragment_count() - reels.damaged.len() as u32;
        }
        let add = |(count, reached): (u32, u32), &(first, end): &(u32, u32)| {
            (count + end.saturating_sub(first.max(reached)), reached.max(end))
        };
        reels.pieces.keys().fold((0, 0), add).0
    }

    /// What a fragment's frames hold, if it is there.
    pub fn frame_bytes(&self, fragment: u32) -> Option<u32> {
        Some(self.reels().find(Some(fragment))?.part(Some(fragment)).frame_bytes)
    }

    /// The size of these fragments together, if they are all there.
    pub fn bytes(&self, among: Range<u32>) -> Option<u64> {
        let (reels, end) = (self.reels(), among.end.min(self.layout.fragment_count()));
        (among.start..end).map(|number| Some(u64::from(reels.find(Some(number))?.part(Some(number)).size))).sum()
    }

    /// The mean rate of its frames once it is whole, and until then the encoder's target.
    pub fn bitrate(&self) -> Bitrate {
        let Some(whole) = self.reels().whole.clone() else { return self.layout.bitrate };
        let bytes = whole.fragments.clone().map(|fragment| whole.part(Some(fragment)).frame_bytes as usize).sum();
        Bitrate::of(bytes, self.layout.duration())
    }

    pub fn whole_path(&self) -> PathBuf {
        self.folder.join(reel::whole_name(&self.layout))
    }

    /// Catches up with the folder, which another process may have changed. Blocks.
    pub(super) fn refresh(&self) -> Result<()> {
        let before: Vec<_> = self.reels().pieces.keys().copied().collect();
        let mut listed = BTreeSet::new();
        for name in names_in(&self.folder)? {
            let Some(range) = reel::piece_range(&self.layout, &name) else { continue };
            let key = (range.start, range.end);
            listed.insert(key);
            let is_known = self.reels().pieces.contains_key(&key);
            if !is_known && let Some(piece) = open(self.folder.join(name), range)? {
                self.reels_mut().pieces.insert(key, piece);
            }
        }
        // After the pieces, since they are removed only once the file that joins them is there.
        let known = self.reels().whole.clone();
        if !known.is_some_and(|whole| whole.is_current()) {
            let whole = open(self.whole_path(), 0..self.layout.fragment_count())?;
            let mut reels = self.reels_mut();
            (reels.whole, reels.damaged) = (whole, BTreeSet::new());
        }
        self.reels_mut().pieces.retain(|key, _| listed.contains(key) || before.binary_search(key).is_err());
        Ok(())
    }

    /// A fragment, or with `None` the header. What is found damaged counts as not encoded from then on. Blocks.
    pub(super) fn read(&self, fragment: Option<u32>) -> Result<Option<Fragment>> {
        loop {
            let Some(reel) = self.reels().find(fragment).cloned() else { return Ok(None) };
            let damage = match reel.read(fragment) {
                Err(damage @ Error::Damaged { .. }) => damage,
                read => return read.map(Some),
            };
            let is_whole = reel.path == self.whole_path();
            if reel.is_current() {
                tracing::warn!("{damage}");
                if let Some(fragment) = fragment.filter(|_| is_whole) {
                    self.reels_mut().damaged.insert(fragment);
                    continue;
                }
                std::fs::remove_file(&reel.path)
                    .or_else(|cause| if reel.path.exists() { Err(cause) } else { Ok(()) })
                    .map_err(Error::in_store(&reel.path))?;
            }
            self.refresh()?;
            self.reels_mut().pieces.retain(|_, piece| !Arc::ptr_eq(piece, &reel));
        }
    }

    /// Stores fragments from number `first` on, less those at the start that are there already. Blocks.
    pub(super) fn add(&self, draft: &Draft, header: &[u8], first: u32, fragments: &[Fragment]) -> Result<()> {
        let end = first + fragments.len() as u32;
        let Some(start) = self.first_missing(first..end) else { return Ok(()) };
        let target = self.folder.join(reel::piece_name(&self.layout, &(start..end)));
        let mut writer = ReelWriter::start(draft, &target, header)?;
        fragments[(start - first) as usize..].iter().try_for_each(|fragment| writer.push(fragment))?;
        let piece = writer.publish(draft, start)?;
        self.reels_mut().pieces.insert((start, end), Arc::new(piece));
        Ok(())
    }

    /// Copies every fragment into the whole file, and removes the pieces. It stops if one turns out to be missing.
    pub async fn join(self: Arc<Self>, draft: Arc<Draft>) -> Result<()> {
        let (track, drafting) = (self.clone(), draft.clone());
        let start = move || {
            let header = track.read(None)?;
            header.map(|header| ReelWriter::start(&drafting, &track.whole_path(), &header.bytes)).transpose()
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
            let joined = std::mem::replace(&mut *self.reels_mut(), Reels { whole, ..Reels::default() });
            joined.pieces.values().for_each(|piece| discard(&piece.path));
            Ok(())
        })
        .await
    }

    fn reels(&self) -> RwLockReadGuard<'_, Reels> {
        self.reels.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn reels_mut(&self) -> RwLockWriteGuard<'_, Reels> {
        self.reels.write().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A file whose table is damaged is removed.
fn open(path: PathBuf, fragments: Range<u32>) -> Result<Option<Arc<Reel>>> {
    if !path.exists() {
        return Ok(None);
    }
    match Reel::open(path.clone(), fragments) {
        Err(damage @ Error::Damaged { .. }) => {
            if path.exists() {
                tracing::warn!("{damage}");
                discard(&path);
            }
            Ok(None)
        }
        opened => opened.map(|reel| Some(Arc::new(reel))),
    }
}
