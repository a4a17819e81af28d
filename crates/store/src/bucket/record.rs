//! `library/ID/EDITION.json`: which titles a bucket holds, and where.

use std::collections::BTreeMap;
use std::time::SystemTime;

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::path::Path as Key;
use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};
use serde::{Deserialize, Serialize};
use weir_media::codec::VideoCodec;
use weir_media::{Details, Original, Revision, Source, TrackName, Unusable};

use super::{Attachment, Bucket, LIBRARY_FOLDER, RECORDS_AT_ONCE, segment};
use crate::index::{VERSION, Versioned};
use crate::{Error, Result};

/// A title as the bucket's listing names it.
#[derive(Clone, PartialEq)]
pub struct Listed {
    pub id: String,
    /// A hash of the size and time of the file that it was made from.
    pub edition: String,
    pub(super) key: Key,
    /// These tell when a record has been written again.
    pub(super) written: (SystemTime, Option<String>),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    pub(super) version: u32,
    /// An older origin wrote none.
    pub(super) id: Option<String>,
    /// Where its files are, below `titles/`.
    pub(super) folder: String,
    /// The short side of its highest rung.
    #[serde(rename = "lines")]
    pub max_height: u16,
    pub media: Source,
    /// The subtitles that were beside the source. They are numbered after its own.
    pub sidecars: Vec<TrackName>,
    /// The list of its slides.
    #[serde(default)]
    pub slides: Option<Attachment>,
    #[serde(default)]
    pub(super) revision: Revision,
    /// The efficient ladders that it has.
    #[serde(default)]
    pub codecs: Vec<VideoCodec>,
    /// If this is usable, a copy of the source's video is among its files.
    pub(super) original: Option<std::result::Result<Original, Unusable>>,
    pub(super) details: Option<Details>,
}

impl Bucket {
    /// The newest edition of each title, by id.
    pub async fn titles(&self) -> Result<BTreeMap<String, Listed>> {
        Ok(self.all_editions().await?.into_iter().map(|new| (new.id.clone(), new)).collect())
    }

    /// One title as it is listed now.
    pub async fn title(&self, id: &str) -> Result<Option<Listed>> {
        Ok(self.editions_of(id).await?.pop())
    }

    /// The records of one title, the oldest first.
    pub(super) async fn editions_of(&self, id: &str) -> Result<Vec<Listed>> {
        match segment::escaped(id) {
            Some(segment) => self.editions(&self.folder(LIBRARY_FOLDER).join(segment)).await,
            // An older origin may have used a key that is too long to ask some servers for.
            None => Ok(self.all_editions().await?.into_iter().filter(|listed| listed.id == id).collect()),
        }
    }

    async fn all_editions(&self) -> Result<Vec<Listed>> {
        let listed = self.editions(&self.folder(LIBRARY_FOLDER)).await?;
        let named = stream::iter(listed).map(|listed| self.with_whole_id(listed));
        let listed: Vec<_> = named.buffered(RECORDS_AT_ONCE).try_collect().await?;
        let shortened = listed.iter().filter(|listed| self.has_shortened_id(listed));
        *self.long_ids.lock() = shortened.map(|listed| (listed.key.clone(), listed.id.clone())).collect();
        Ok(listed)
    }

    fn has_shortened_id(&self, listed: &Listed) -> bool {
        let segment = listed.key.as_ref().rsplit('/').nth(1);
        segment.is_some_and(segment::is_shortened)
    }

    async fn with_whole_id(&self, listed: Listed) -> Result<Listed> {
        if !self.has_shortened_id(&listed) {
            return Ok(listed);
        }
        let mut id = self.long_ids.lock().get(&listed.key).cloned();
        if id.is_none() {
            id = match self.record(&listed).await {
                Err(error @ Error::Bucket { .. }) => return Err(error),
                // One that cannot be read is listed all the same, and fails when it is opened.
                record => record.ok().and_then(|record| record.id),
            };
        }
        Ok(Listed { id: id.unwrap_or(listed.id), ..listed })
    }

    /// The records below a key, the oldest first. Long ids are shortened.
    async fn editions(&self, below: &Key) -> Result<Vec<Listed>> {
        let listed = self.reader.list(Some(below)).try_filter_map(|object| std::future::ready(Ok(self.listed(object))));
        let mut listed: Vec<_> = listed.try_collect().await.map_err(|cause| self.fault(&cause))?;
        listed.sort_by_key(|listed| listed.written.0);
        Ok(listed)
    }

    fn listed(&self, ObjectMeta { location: key, last_modified, e_tag, .. }: ObjectMeta) -> Option<Listed> {
        let parts: Vec<_> = key.prefix_match(&self.folder(LIBRARY_FOLDER))?.collect();
        let [id, edition] = parts.as_slice() else { return None };
        let (id, edition) = (segment::decode(id.as_ref())?, edition.as_ref().strip_suffix(".json")?.into());
        Some(Listed { id, edition, key: key.clone(), written: (last_modified.into(), e_tag) })
    }

    pub(super) fn record_key(&self, id: &str, edition: &str) -> Result<Key> {
        // Parsed, since joining would escape the segment once more.
        let key = format!("{}/{}/{edition}.json", self.folder(LIBRARY_FOLDER), segment::of_id(id));
        Key::parse(key).map_err(|cause| self.fault(&cause))
    }

    pub async fn record(&self, Listed { key, .. }: &Listed) -> Result<Record> {
        let json = self.get(key).await?.ok_or_else(|| self.damaged(key, "it is gone"))?;
        let Versioned { version } = serde_json::from_slice(&json).map_err(|cause| self.damaged(key, cause))?;
        if version > VERSION {
            return Err(Error::Newer { path: self.url.as_str().into(), found: version });
        }
        let mut record: Record = serde_json::from_slice(&json).map_err(|cause| self.damaged(key, cause))?;
        (record.media.revision, record.media.original) = (record.revision, record.original.clone());
        record.media.details = record.details.clone();
        if record.media.is_plausible() { Ok(record) } else { Err(self.damaged(key, "its figures are impossible")) }
    }

    pub(super) async fn delete(&self, key: &Key) -> Result<()> {
        match self.reader.delete(key).await {
            // Amazon's answer to a key that is gone already is a success, and Google's is not.
            Err(object_store::Error::NotFound { .. }) => Ok(()),
            deleted => deleted.map_err(|cause| self.fault(&cause)),
        }
    }
}
