//! Slides in a bucket, for origins that lack the source: each image is attached to the title, and so is their list.

use std::path::PathBuf;
use std::sync::Arc;

use weir_store::{Attachment, Bucket, Record};

use super::folder::Folder;
use super::index::{Index, Slide};
use crate::Result;
use crate::error::blocking;
use crate::titles::Image;
use crate::titles::stored::links::Links;

/// Each slide's name and image, in order of time.
pub(super) type List = Vec<(String, Attachment)>;

/// Attaches the slides beside `source`, and gives what the record must name for them to be served.
pub(in crate::titles::stored) async fn upload(
    bucket: &Bucket,
    record: &Record,
    source: PathBuf,
    links: Arc<Links>,
) -> Result<Option<Attachment>> {
    let listed = blocking(move || {
        let found = Folder::beside(&source, &links).map(|folder| (folder.index(), Arc::new(folder)));
        Ok(found.inspect(|(index, _)| index.warn_of_skipped(&source)))
    });
    let Some((index, folder)) = listed.await? else { return Ok(None) };
    let (mut attacher, mut list) = (bucket.attacher(record).await?, List::new());
    for Slide { name, .. } in index.slides {
        let (folder, wanted) = (folder.clone(), name.clone());
        let read = move || folder.open(&wanted).ok().map(|(_, image)| (image.read)(0..image.bytes)).transpose();
        if let Some(image) = blocking(read).await? {
            list.push((name, attacher.add(image).await?));
        }
    }
    Ok(Some(attacher.add_json(&list).await?))
}

pub(super) async fn list(bucket: &Arc<Bucket>, record: &Record) -> Result<List> {
    let Some(list) = &record.slides else { return Ok(List::new()) };
    let object = bucket.attached(record, list)?;
    let read =
        move || serde_json::from_slice(&object.read_range(0..object.size)?).map_err(|cause| object.damaged(cause));
    blocking(move || Ok(read()?)).await
}

pub(super) fn index(list: &List) -> Index {
    let slides = list.iter().filter_map(|(name, image)| Slide::new(name, image.bytes.into()).ok());
    Index { slides: slides.collect(), skipped: Vec::new() }
}

pub(super) async fn open(bucket: &Arc<Bucket>, record: &Record, image: &Attachment) -> Result<Option<Image>> {
    let object = bucket.attached(record, image)?;
    blocking(move || Image::open(object.size, Arc::new(move |range| Ok(object.read_range(range)?)))).await
}
