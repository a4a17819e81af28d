//! Reads an object in blocks, which all viewers share through one cache.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use object_store::path::Path as Key;
use object_store::{GetOptions, GetRange, ObjectStore, ObjectStoreExt};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use super::{Bucket, Record};
use crate::{Error, Result};

/// About a second of the highest rung, and half a minute of the lowest.
const BLOCK_BYTES: u64 = 512 << 10;

pub(super) type Blocks = Cache<(Key, u64), Bytes, ByLength>;

#[derive(Clone)]
pub(super) struct ByLength;

impl Weighter<(Key, u64), Bytes> for ByLength {
    fn weight(&self, (key, _): &(Key, u64), block: &Bytes) -> u64 {
        (key.as_ref().len() + block.len()) as u64
    }
}

pub(super) fn blocks(bytes: u64) -> Blocks {
    Cache::with_weighter((bytes / BLOCK_BYTES) as usize, bytes, ByLength)
}

pub struct Object {
    bucket: Arc<Bucket>,
    key: Key,
    pub size: u64,
}

impl Object {
    /// One of a title's files, and its last `count` bytes.
    pub async fn open(bucket: &Arc<Bucket>, record: &Record, name: &str, count: usize) -> Result<(Self, Bytes)> {
        let key = bucket.file_key(&record.folder, name);
        let options = GetOptions { range: Some(GetRange::Suffix(count as u64)), ..GetOptions::default() };
        let found = bucket.reader.get_opts(&key, options).await.map_err(|cause| failure(bucket, &key, &cause))?;
        let size = found.meta.size;
        let tail = found.bytes().await.map_err(|cause| bucket.fault(&cause))?;
        Ok((Self::of_size(bucket, key, size), tail))
    }

    pub(super) fn of_size(bucket: &Arc<Bucket>, key: Key, size: u64) -> Self {
        Self { bucket: bucket.clone(), key, size }
    }

    /// For a file without checksums. Blocks.
    pub fn read_range(&self, Range { start, end }: Range<u64>) -> Result<Vec<u8>> {
        self.read(start, (end - start) as u32, |bytes| bytes.len() as u64 == end - start)
    }

    /// `is_intact` tells whether the bytes are right. Wrong ones are not kept. Blocks.
    pub fn read(&self, offset: u64, length: u32, is_intact: impl Fn(&[u8]) -> bool) -> Result<Vec<u8>> {
        let end = offset + u64::from(length);
        let (numbers, mut bytes) =
            (offset / BLOCK_BYTES..end.div_ceil(BLOCK_BYTES), Vec::with_capacity(length as usize));
        for number in numbers.clone() {
            let block = self.bucket.blocks.get_or_insert_with(&(self.key.clone(), number), || self.fetch(number))?;
            let within = |at: u64| (at.saturating_sub(number * BLOCK_BYTES) as usize).min(block.len());
            bytes.extend_from_slice(&block[within(offset)..within(end)]);
        }
        if is_intact(&bytes) {
            return Ok(bytes);
        }
        numbers.for_each(|number| _ = self.bucket.blocks.remove(&(self.key.clone(), number)));
        Err(self.damaged(format!("wrong checksum or length at byte {offset}")))
    }

    pub fn damaged(&self, cause: impl ToString) -> Error {
        self.bucket.damaged(&self.key, cause)
    }

    /// Blocks. The request is a task, which simply ends if the runtime does.
    fn fetch(&self, number: u64) -> Result<Bytes> {
        let (bucket, key, (answer, answered)) = (self.bucket.clone(), self.key.clone(), std::sync::mpsc::channel());
        let range = number * BLOCK_BYTES..self.size.min((number + 1) * BLOCK_BYTES);
        self.bucket.runtime.spawn(async move {
            let block = bucket.reader.get_range(&key, range).await;
            // A copy, since the answer may be a small part of a larger buffer.
            answer
                .send(block.map(|block| Bytes::copy_from_slice(&block)).map_err(|cause| failure(&bucket, &key, &cause)))
        });
        answered.recv().map_err(|cause| self.bucket.fault(&cause))?
    }
}

fn failure(bucket: &Bucket, key: &Key, cause: &object_store::Error) -> Error {
    match cause {
        object_store::Error::NotFound { .. } => bucket.damaged(key, "it is gone"),
        _ => bucket.fault(cause),
    }
}
