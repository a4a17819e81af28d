//! Slides in a bucket, for origins that lack the source: each image is attached to the title, and so is their list.

use std::path::PathBuf;
use std::sync::Arc;

use super::folder::Folder;
use super::image::Image;
use super::index::{Index, Slide};
use crate::Result;
use crate::error::blocking;
use crate::store::{Attachment, Bucket, Record};

/// Each slide's name and image, in order of time.
type List = Vec<(String, Attachment)>;

/// Attaches the slides beside `source`, and gives what the record must name for them to be served.
pub(crate) async fn upload(bucket: &Bucket, record: &Record, source: PathBuf) -> Result<Option<Attachment>> {
    let listed = blocking(move || {
        let found = Folder::beside(&source).map(|folder| (folder.index(), Arc::new(folder)));
        Ok(found.inspect(|(index, _)| index.warn_of_skipped(&source)))
    });
    let Some((index, folder)) = listed.await? else { return Ok(None) };
    let (mut attacher, mut list) = (bucket.attacher(record).await?, List::new());
    for Slide { name, .. } in index.slides {
        let (folder, wanted) = (folder.clone(), name.clone());
        let read = move || folder.open(&wanted).ok().map(|image| (image.read)(0..image.bytes)).transpose();
        if let Some(image) = blocking(read).await? {
            list.push((name, attacher.add(image).await?));
        }
    }
    attacher.add_json(&list).await.map(Some)
}

/// A title's slides as a bucket has them. All of this blocks.
pub(super) struct Published {
    pub bucket: Arc<Bucket>,
    pub record: Record,
}

impl Published {
    pub fn index(&self) -> Result<Index> {
        let slides = self.list()?.into_iter().filter_map(|(name, image)| Slide::new(&name, image.bytes.into()).ok());
        Ok(Index { slides: slides.collect(), skipped: Vec::new() })
    }

    pub fn open(self, name: &str) -> Result<Option<Image>> {
        let Some((_, image)) = self.list()?.into_iter().find(|slide| slide.0 == name) else { return Ok(None) };
        let object = self.bucket.attached(&self.record, &image)?;
        Image::open(object.size, Arc::new(move |range| object.read_range(range)))
    }

    fn list(&self) -> Result<List> {
        let Some(list) = &self.record.slides else { return Ok(List::new()) };
        let object = self.bucket.attached(&self.record, list)?;
        serde_json::from_slice(&object.read_range(0..object.size)?).map_err(|cause| object.damaged(cause))
    }
}
