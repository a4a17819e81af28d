//! What a bucket holds, for `weir store`.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::{ObjectMeta, ObjectStore};

use super::{Bucket, Listed, RECORDS_AT_ONCE, TITLES_FOLDER};
use crate::{Error, Result};

/// Files that no record names may belong to an upload under way, until none of them is newer than this.
const UPLOAD_GRACE: Duration = Duration::from_secs(24 * 3600);

/// One title's record and files, or either without the other.
#[derive(Default)]
pub struct Upload {
    pub listed: Option<Listed>,
    files: Vec<ObjectMeta>,
}

impl Upload {
    pub fn bytes(&self) -> u64 {
        self.files.iter().map(|file| file.size).sum()
    }

    /// Whether it has been replaced, or its upload given up.
    pub fn is_unused(&self) -> bool {
        let is_old =
            |file: &ObjectMeta| SystemTime::from(file.last_modified).elapsed().is_ok_and(|age| age > UPLOAD_GRACE);
        self.listed.is_none() && self.files.iter().all(is_old)
    }
}

impl Bucket {
    /// The largest first.
    pub async fn uploads(&self) -> Result<Vec<Upload>> {
        let (titles, mut uploads) = (self.folder(TITLES_FOLDER), BTreeMap::<String, Upload>::new());
        let mut files = self.reader.list(Some(&titles));
        while let Some(file) = files.try_next().await.map_err(|cause| self.fault(&cause))? {
            let folder =
                file.location.prefix_match(&titles).and_then(|mut parts| Some(parts.next()?.as_ref().to_owned()));
            uploads.entry(folder.unwrap_or_default()).or_default().files.push(file);
        }
        let records =
            stream::iter(self.titles().await?.into_values()).map(async |listed| (self.record(&listed).await, listed));
        let mut records = records.buffer_unordered(RECORDS_AT_ONCE);
        while let Some((record, listed)) = records.next().await {
            let folder = match record {
                Err(Error::DamagedInBucket { key, .. }) => key,
                record => record?.folder,
            };
            uploads.entry(folder).or_default().listed = Some(listed);
        }
        let mut uploads: Vec<_> = uploads.into_values().collect();
        uploads.sort_by_key(|upload| std::cmp::Reverse(upload.bytes()));
        Ok(uploads)
    }

    /// The records go first, so that no title is listed without its files. An older one would take the newest's place.
    pub async fn remove(&self, upload: &Upload) -> Result<()> {
        if let Some(listed) = &upload.listed {
            let is_due = |edition: &&Listed| edition.key == listed.key || edition.written.0 <= listed.written.0;
            for edition in self.editions_of(&listed.id).await?.iter().filter(is_due) {
                self.delete(&edition.key).await?;
            }
        }
        for file in &upload.files {
            self.delete(&file.location).await?;
        }
        Ok(())
    }
}
