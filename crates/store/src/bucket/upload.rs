//! Puts a finished title into the bucket.

use std::path::Path;

use object_store::path::Path as Key;
use object_store::{ObjectStoreExt, WriteMultipart};
use tokio::io::AsyncReadExt;
use weir_media::{Plan, TrackName, Unusable};

use super::{Bucket, Record};
use crate::files::names_in;
use crate::index::VERSION;
use crate::names::{self, COPY_FILE, COPY_INDEX_FILE, subtitle_file, whole_name};
use crate::{Error, Result};

/// Larger files go in parts of this size, of which S3 allows 10,000. Two are under way at a time.
const PART_BYTES: usize = 16 << 20;
const PARTS_AT_ONCE: usize = 2;

impl Bucket {
    /// Uploads the title in `local`. Nobody sees it until the record is given to [`Self::publish`].
    pub async fn upload(&self, local: &Path, plan: &Plan) -> Result<Record> {
        // A name of its own, since two encoders of one source do not write the same bytes.
        let folder = format!("{:032x}", fastrand::u128(..));
        let present = names_in(local)?;
        let codecs = names::whole_ladders(plan, &present);
        let mut files = names::all(plan);
        files.extend(codecs.iter().flat_map(|&codec| plan.ladder(codec)).map(whole_name));
        let copy = [COPY_FILE, COPY_INDEX_FILE].map(String::from);
        let mut original = plan.original.clone();
        if let Some(usable @ Ok(_)) = &mut original {
            if copy.iter().all(|name| present.contains(name)) {
                files.extend(copy);
            } else {
                *usable = Err(Unusable::Container);
            }
        }
        for name in files {
            self.upload_file(&local.join(&name), &self.file_key(&folder, &name)).await?;
        }
        let (max_height, media) = (plan.rungs.last().map_or(0, |rung| rung.short_side()), plan.media.clone());
        Ok(Record {
            version: VERSION,
            folder,
            max_height,
            revision: media.revision,
            media,
            sidecars: Vec::new(),
            slides: None,
            codecs,
            original,
        })
    }

    /// Lists a title in place of any other of its id, with these subtitles from beside its source, as WebVTT.
    pub async fn publish(
        &self,
        id: &str,
        edition: &str,
        mut record: Record,
        sidecars: Vec<(TrackName, String)>,
    ) -> Result<()> {
        record.sidecars.clear();
        for ((name, text), number) in sidecars.into_iter().zip(record.media.subtitles.len()..) {
            self.put(&self.file_key(&record.folder, &subtitle_file(number)), text.into()).await?;
            record.sidecars.push(name);
        }
        let key = self.records_of(id).join(format!("{edition}.json"));
        let earlier = self.editions(&self.records_of(id)).await?;
        self.put(&key, serde_json::to_vec(&record).map_err(|cause| self.fault(&cause))?).await?;
        for older in earlier.iter().filter(|older| older.key != key) {
            self.delete(&older.key).await?;
        }
        Ok(())
    }

    pub(super) async fn put(&self, key: &Key, bytes: Vec<u8>) -> Result<()> {
        self.uploader.put(key, bytes.into()).await.map(drop).map_err(|cause| self.fault(&cause))
    }

    async fn upload_file(&self, path: &Path, key: &Key) -> Result<()> {
        let mut file = tokio::fs::File::open(path).await.map_err(Error::io(path))?;
        let mut next_part = async || {
            let mut part = Vec::new();
            (&mut file).take(PART_BYTES as u64).read_to_end(&mut part).await.map_err(Error::io(path)).map(|_| part)
        };
        let mut part = next_part().await?;
        if part.len() < PART_BYTES {
            return self.put(key, part).await;
        }
        let upload = self.uploader.put_multipart(key).await.map_err(|cause| self.fault(&cause))?;
        let mut upload = WriteMultipart::new_with_chunk_size(upload, PART_BYTES);
        while !part.is_empty() {
            upload.put(part.into());
            let room = upload.wait_for_capacity(PARTS_AT_ONCE).await.map_err(|cause| self.fault(&cause));
            part = match room.and(next_part().await) {
                Ok(part) => part,
                Err(error) => {
                    // If this fails too, the bucket's own rules must clear the parts away.
                    let _ = upload.abort().await;
                    return Err(error);
                }
            };
        }
        upload.finish().await.map(drop).map_err(|cause| self.fault(&cause))
    }
}
