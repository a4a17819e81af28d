//! What a store holds, for `weir store`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::index::Index;
use super::key::text_path;
use super::{Bucket, Listed, Plan, SourceFile, Store, StoredTitle, TITLES_FOLDER, children, discard, names_in};
use crate::encode::MAX_LINES;
use crate::error::blocking;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Condition {
    /// Whatever was begun is finished.
    Ready,
    Partial,
    /// Its source has changed or gone, or its index is lost, so it is never served.
    Unused,
}

/// One title's folder.
pub(crate) struct Holding {
    pub source: Option<PathBuf>,
    pub condition: Condition,
    pub bytes: u64,
    folder: PathBuf,
    /// Unless it is unused.
    title: Option<(SourceFile, Arc<Plan>)>,
}

impl Store {
    /// The largest first. Blocks.
    pub(crate) fn holdings(&self) -> Result<Vec<Holding>> {
        let folders = children(&self.root.join(TITLES_FOLDER)).flat_map(|source| children(&source));
        let mut holdings = folders.map(|folder| self.holding(folder)).collect::<Result<Vec<_>>>()?;
        holdings.sort_by(|a, b| b.bytes.cmp(&a.bytes).then_with(|| a.source.cmp(&b.source)));
        Ok(holdings)
    }

    fn holding(&self, folder: PathBuf) -> Result<Holding> {
        let index = match Index::read(&folder) {
            Err(Error::Damaged { .. }) => None,
            read => read?,
        };
        let source = index.as_ref().map(|index| text_path(&index.source));
        let file = source.clone().and_then(|path| Some(SourceFile::new(path.clone(), &path.metadata().ok()?)));
        let title = file.filter(|file| self.folder_of(file) == folder).zip(index.map(|index| index.media));
        let names = names_in(&folder)?;
        let condition = match &title {
            None => Condition::Unused,
            Some((_, media)) => {
                let is_begun = |name: &str| names.iter().any(|file| file.split('.').next() == Some(name));
                let all = Plan::new(media.clone(), MAX_LINES);
                let top = all.rungs.iter().zip(&all.tracks).rfind(|(_, layout)| is_begun(&layout.name));
                let begun = Plan::new(media.clone(), top.map_or(MAX_LINES, |(rung, _)| rung.lines()));
                if begun.is_met_by(&names) { Condition::Ready } else { Condition::Partial }
            }
        };
        let bytes = children(&folder).filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum();
        let title = title.map(|(file, media)| (file, Arc::new(Plan::new(media, MAX_LINES))));
        Ok(Holding { source, condition, bytes, folder, title })
    }

    /// Reads all of a title, removes the files that are damaged, and tells how many they were. Blocks.
    pub(crate) fn verify(&self, holding: &Holding) -> Result<usize> {
        let Some((file, plan)) = holding.title.clone() else { return Ok(0) };
        let before = names_in(&holding.folder)?;
        for track in StoredTitle::open(self, file, plan, Arc::default())?.tracks {
            track.read(None)?;
            let was_whole = track.whole_path().exists();
            for fragment in 0..track.layout.fragment_count() {
                if track.read(Some(fragment))?.is_none() && was_whole {
                    discard(&track.whole_path());
                    break;
                }
            }
        }
        let after = names_in(&holding.folder)?;
        Ok(before.iter().filter(|name| !after.contains(name)).count())
    }

    /// Reads all of a title in the bucket.
    pub(crate) async fn verify_published(&self, bucket: &Bucket, listed: &Listed) -> Result<()> {
        let record = bucket.record(listed).await?;
        let plan = Arc::new(Plan::new(record.media.clone(), record.lines));
        for track in StoredTitle::fetch(self, &record, plan, Arc::default()).await?.tracks {
            let parts = std::iter::once(None).chain((0..track.layout.fragment_count()).map(Some));
            blocking(move || parts.into_iter().try_for_each(|part| track.read(part).map(drop))).await?;
        }
        Ok(())
    }
}

impl Holding {
    /// Whether its source is `path`, or lies below it.
    pub fn is_from(&self, path: &Path) -> bool {
        self.source.as_ref().is_some_and(|source| source.starts_with(path))
    }

    /// Blocks.
    pub fn remove(&self) -> Result<()> {
        fs::remove_dir_all(&self.folder).map_err(Error::in_store(&self.folder))?;
        // This fails if the source has another title, which is as it should be.
        let _ = self.folder.parent().map(fs::remove_dir);
        Ok(())
    }
}
