//! Puts a finished title into the bucket.

use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use futures_util::TryStreamExt;
use object_store::path::Path as Key;
use object_store::{ObjectStore, ObjectStoreExt, WriteMultipart};
use tokio::io::AsyncReadExt;
use weir_media::{Plan, TrackName, Unusable};

use super::{Bucket, Record, TITLES_FOLDER};
use crate::files::names_in;
use crate::index::VERSION;
use crate::names::{self, COPY_FILE, COPY_INDEX_FILE, subtitle_file, whole_name};
use crate::{Error, Result, hash};

/// Larger files go in parts of this size, of which S3 allows 10,000. Two are under way at a time.
const PART_BYTES: usize = 16 << 20;
const PARTS_AT_ONCE: usize = 2;

impl Bucket {
    /// Uploads the title in `local`, but for what an earlier attempt has uploaded.
    /// Nobody sees it until the record is given to [`Self::publish`].
    pub async fn upload(&self, id: &str, local: &Path, plan: &Plan) -> Result<Record> {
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
        // Two encoders of one source do not write the same bytes, so the folder is named after these very files.
        let (mut identity, mut sizes) = (id.to_owned(), Vec::new());
        for path in files.iter().map(|name| local.join(name)) {
            let file = tokio::fs::metadata(&path).await.map_err(Error::io(&path))?;
            identity += &format!("\0{} {} {}.{}", file.ino(), file.len(), file.mtime(), file.mtime_nsec());
            sizes.push(file.len());
        }
        let folder = hash(identity.as_bytes(), 16);
        let uploaded = self.files_in(&folder).await?;
        for (name, size) in files.iter().zip(sizes) {
            let key = self.file_key(&folder, name);
            if !uploaded.contains(&(key.clone(), size)) {
                self.upload_file(&local.join(name), &key).await?;
            }
        }
        let (max_height, media) = (plan.rungs.last().map_or(0, |rung| rung.short_side()), plan.media.clone());
        Ok(Record {
            version: VERSION,
            id: Some(id.into()),
            folder,
            max_height,
            revision: media.revision,
            details: media.details.clone(),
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
            let key = self.file_key(&record.folder, &subtitle_file(number));
            if !matches!(self.get(&key).await, Ok(Some(uploaded)) if uploaded == text.as_bytes()) {
                self.put(&key, text.into()).await?;
            }
            record.sidecars.push(name);
        }
        let earlier = self.editions_of(id).await?;
        // A record stays where an older origin has put it, so that such origins go on listing it under its whole id.
        let same = earlier.iter().rfind(|listed| listed.edition == edition);
        let key = same.map_or_else(|| self.record_key(id, edition), |listed| Ok(listed.key.clone()))?;
        self.put(&key, serde_json::to_vec(&record).map_err(|cause| self.fault(&cause))?).await?;
        for older in earlier.iter().filter(|older| older.key != key) {
            self.delete(&older.key).await?;
        }
        Ok(())
    }

    /// The keys in a title's folder, with their sizes.
    pub(super) async fn files_in(&self, folder: &str) -> Result<HashSet<(Key, u64)>> {
        let files = self.reader.list(Some(&self.folder(TITLES_FOLDER).join(folder)));
        files.map_ok(|file| (file.location, file.size)).try_collect().await.map_err(|cause| self.fault(&cause))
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
