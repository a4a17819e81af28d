//! Files that are added to a title after its upload. Each is named by its content, so no cache of one goes stale.

use std::collections::HashSet;
use std::sync::Arc;

use object_store::path::Path as Key;
use serde::{Deserialize, Serialize};
use weir_media::mp4::MAX_FRAGMENT_BYTES;

use super::{Bucket, Object, Record};
use crate::{Result, hash};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Attachment {
    /// The first half of its SHA-256, in hexadecimal.
    digest: String,
    pub bytes: u32,
}

/// Uploads those that a title does not have yet.
pub struct Attacher<'a> {
    bucket: &'a Bucket,
    record: &'a Record,
    /// With their sizes, so that one that was cut short is uploaded again.
    present: HashSet<(Key, u64)>,
}

impl Bucket {
    pub async fn attacher<'a>(&'a self, record: &'a Record) -> Result<Attacher<'a>> {
        Ok(Attacher { bucket: self, record, present: self.files_in(&record.folder).await? })
    }

    pub fn attached(self: &Arc<Self>, record: &Record, attachment: &Attachment) -> Result<Object> {
        let key = self.attachment_key(record, attachment);
        if attachment.bytes > MAX_FRAGMENT_BYTES {
            return Err(self.damaged(&key, "it is too large"));
        }
        Ok(Object::of_size(self, key, attachment.bytes.into()))
    }

    fn attachment_key(&self, record: &Record, attachment: &Attachment) -> Key {
        self.file_key(&record.folder, &format!("attached-{}", attachment.digest))
    }
}

impl Attacher<'_> {
    pub async fn add(&mut self, bytes: Vec<u8>) -> Result<Attachment> {
        let attachment = Attachment { digest: hash(&bytes, 16), bytes: bytes.len() as u32 };
        let key = self.bucket.attachment_key(self.record, &attachment);
        if self.present.insert((key.clone(), bytes.len() as u64)) {
            self.bucket.put(&key, bytes).await?;
        }
        Ok(attachment)
    }

    pub async fn add_json(&mut self, value: &impl Serialize) -> Result<Attachment> {
        self.add(serde_json::to_vec(value).map_err(|cause| self.bucket.fault(&cause))?).await
    }
}
