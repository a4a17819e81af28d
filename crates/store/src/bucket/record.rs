//! `library/ID/EDITION.json`: which titles a bucket holds, and where.

use std::collections::BTreeMap;
use std::time::SystemTime;

use futures_util::TryStreamExt;
use object_store::path::Path as Key;
use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};
use serde::{Deserialize, Serialize};
use weir_media::codec::VideoCodec;
use weir_media::{Original, Revision, Source, TrackName, Unusable};

use super::{Attachment, Bucket, LIBRARY_FOLDER};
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
    written: (SystemTime, Option<String>),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    pub(super) version: u32,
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
}

impl Bucket {
    /// The newest edition of each title, by id.
    pub async fn titles(&self) -> Result<BTreeMap<String, Listed>> {
        Ok(self.editions(&self.folder(LIBRARY_FOLDER)).await?.into_iter().map(|new| (new.id.clone(), new)).collect())
    }

    /// The records below a key, the oldest first.
    pub(super) async fn editions(&self, below: &Key) -> Result<Vec<Listed>> {
        let listed = self.reader.list(Some(below)).try_filter_map(|object| std::future::ready(Ok(self.listed(object))));
        let mut listed: Vec<_> = listed.try_collect().await.map_err(|cause| self.fault(&cause))?;
        listed.sort_by_key(|listed| listed.written.0);
        Ok(listed)
    }

    fn listed(&self, ObjectMeta { location: key, last_modified, e_tag, .. }: ObjectMeta) -> Option<Listed> {
        let parts: Vec<_> = key.prefix_match(&self.folder(LIBRARY_FOLDER))?.collect();
        let [id, edition] = parts.as_slice() else { return None };
        let id = percent_encoding::percent_decode_str(id.as_ref()).decode_utf8().ok()?.into_owned();
        let edition = edition.as_ref().strip_suffix(".json")?.into();
        Some(Listed { id, edition, key: key.clone(), written: (last_modified.into(), e_tag) })
    }

    /// Where the records of a title lie. The id is escaped, slashes included.
    pub(super) fn records_of(&self, id: &str) -> Key {
        self.folder(LIBRARY_FOLDER).join(id)
    }

    pub async fn record(&self, Listed { key, .. }: &Listed) -> Result<Record> {
        let json = self.get(key).await?.ok_or_else(|| self.damaged(key, "it is gone"))?;
        let Versioned { version } = serde_json::from_slice(&json).map_err(|cause| self.damaged(key, cause))?;
        if version > VERSION {
            return Err(Error::Newer { path: self.url.as_str().into(), found: version });
        }
        let mut record: Record = serde_json::from_slice(&json).map_err(|cause| self.damaged(key, cause))?;
        (record.media.revision, record.media.original) = (record.revision, record.original.clone());
        if record.media.is_plausible() { Ok(record) } else { Err(self.damaged(key, "its figures are impossible")) }
    }

    pub(super) async fn delete(&self, key: &Key) -> Result<()> {
        self.reader.delete(key).await.map_err(|cause| self.fault(&cause))
    }
}
