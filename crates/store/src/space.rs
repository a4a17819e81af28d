//! What a store holds, for `weir store`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use weir_media::codec::VideoCodec;
use weir_media::{MAX_HEIGHT, Plan};

use crate::eviction::bytes_of;
use crate::files::{blocking, children, discard, names_in};
use crate::index::Index;
use crate::key::text_path;
use crate::{Bucket, Error, Folder, Listed, Result, SourceFile, StoredTrack, names};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    /// Whatever was begun is finished.
    Ready,
    Partial,
    /// Its source has changed or gone, or its index is lost, so it is never served.
    Unused,
}

/// One title's folder.
pub struct TitleFolder {
    pub source: Option<PathBuf>,
    pub condition: Condition,
    pub bytes: u64,
    folder: PathBuf,
    mark: PathBuf,
    /// Unless it is unused.
    plan: Option<Plan>,
}

impl Folder {
    /// The largest first. Blocks.
    pub fn titles(&self) -> Result<Vec<TitleFolder>> {
        let mut titles = self.title_folders().map(|folder| self.title(folder)).collect::<Result<Vec<_>>>()?;
        titles.sort_by(|a, b| b.bytes.cmp(&a.bytes).then_with(|| a.source.cmp(&b.source)));
        Ok(titles)
    }

    fn title(&self, folder: PathBuf) -> Result<TitleFolder> {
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
                let all = Plan::new(media.clone(), MAX_HEIGHT);
                let top = all.rungs.iter().zip(&all.tracks).rfind(|(_, layout)| is_begun(&layout.name));
                let begun = Plan::new(media.clone(), top.map_or(MAX_HEIGHT, |(rung, _)| rung.short_side()));
                if names::is_finished(&begun, &names) { Condition::Ready } else { Condition::Partial }
            }
        };
        let bytes = bytes_of(children(&folder));
        let plan = title.map(|(_, media)| Plan::new(media, MAX_HEIGHT).with_ladders(&VideoCodec::ALL));
        Ok(TitleFolder { source, condition, bytes, mark: self.mark_of(&folder), folder, plan })
    }
}

/// Reads all of a title in a bucket.
pub async fn verify_published(bucket: &Arc<Bucket>, listed: &Listed) -> Result<()> {
    let record = bucket.record(listed).await?;
    for track in StoredTrack::fetch_all(
        bucket,
        &record,
        &Plan::new(record.media.clone(), record.max_height).with_ladders(&record.codecs),
    )
    .await?
    {
        let parts = std::iter::once(None).chain((0..track.layout.fragment_count()).map(Some));
        blocking(move || parts.into_iter().try_for_each(|part| track.read(part).map(drop))).await?;
    }
    Ok(())
}

impl TitleFolder {
    /// Reads all of it, removes the files that are damaged, and tells how many they were. Blocks.
    pub fn verify(&self) -> Result<usize> {
        let before = names_in(&self.folder)?;
        for track in self.plan.iter().flat_map(|plan| StoredTrack::all_in(&self.folder, plan)) {
            track.refresh()?;
            track.read(None)?;
            let was_whole = track.whole_path().exists();
            for fragment in 0..track.layout.fragment_count() {
                if track.read(Some(fragment))?.is_none() && was_whole {
                    discard(&track.whole_path());
                    break;
                }
            }
        }
        let after = names_in(&self.folder)?;
        Ok(before.iter().filter(|name| !after.contains(name)).count())
    }

    /// Whether its source is `path`, or lies below it.
    pub fn is_from(&self, path: &Path) -> bool {
        self.source.as_ref().is_some_and(|source| source.starts_with(path))
    }

    /// Blocks.
    pub fn remove(&self) -> Result<()> {
        fs::remove_dir_all(&self.folder).map_err(Error::io(&self.folder))?;
        // This fails if the source has another title, which is as it should be.
        if self.folder.parent().is_some_and(|source| fs::remove_dir(source).is_ok()) {
            discard(&self.mark);
        }
        Ok(())
    }
}
