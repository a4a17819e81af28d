//! A bucket of finished titles, which any number of origins serve. A title's files are uploaded into a folder of their
//! own and never change; its record is written last, so that it appears whole or not at all.

mod attachment;
mod lease;
mod object;
mod record;
mod segment;
mod space;
mod upload;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path as Key;
use object_store::{BackoffConfig, ClientConfigKey, ObjectStoreExt, RetryConfig};
use tokio::runtime::Handle;
use tracing_mutex::parkinglot::Mutex;
use weir_media::mp4::MAX_FRAGMENT_BYTES;

pub use self::attachment::Attachment;
pub use self::lease::{Lease, Leases};
use self::object::Blocks;
pub use self::object::Object;
pub use self::record::{Listed, Record};
use crate::{Error, Result};

const SCHEME: &str = "s3://";
const LIBRARY_FOLDER: &str = "library";
const TITLES_FOLDER: &str = "titles";
/// A request is made again if it fails, or takes longer than a read or an upload may, until `RETRY_TIMEOUT` has passed.
const READ_TIME: &str = "8s";
const UPLOAD_TIME: &str = "10m";
const RETRY_TIMEOUT: Duration = Duration::from_secs(15);
const MAX_BACKOFF: Duration = Duration::from_secs(1);
const RECORDS_AT_ONCE: usize = 16;

pub struct Bucket {
    /// As the user gave it.
    pub url: String,
    prefix: Key,
    reader: AmazonS3,
    uploader: AmazonS3,
    blocks: Blocks,
    /// The whole id of each listed title whose key has it shortened, by that key.
    long_ids: Mutex<HashMap<Key, String>>,
    runtime: Handle,
}

impl Bucket {
    /// Takes the address and credentials from the usual `AWS_` variables, and sends nothing yet. At most `cache_bytes`
    /// of what is read are kept in memory. Call this within the Tokio runtime.
    pub fn new(url: &str, cache_bytes: u64) -> Result<Arc<Self>> {
        let url = url.trim_end_matches('/');
        let fault = |cause: &dyn std::error::Error| Error::Bucket { url: url.into(), cause: one_line(cause) };
        let place = url.strip_prefix(SCHEME).unwrap_or_default();
        let (name, prefix) = place.split_once('/').unwrap_or((place, ""));
        if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte)) {
            return Err(Error::Bucket { url: url.into(), cause: format!("it is not {SCHEME}BUCKET/PREFIX") });
        }
        // This fails only if there is one already.
        #[allow(deprecated, reason = "ring has no post-quantum key exchange")]
        let _ = tokio_rustls::rustls::crypto::ring::default_provider().install_default();
        let client = |time: &str| {
            let backoff = BackoffConfig { max_backoff: MAX_BACKOFF, ..BackoffConfig::default() };
            let builder = AmazonS3Builder::from_env().with_bucket_name(name).with_allow_http(true);
            let builder = builder.with_config(AmazonS3ConfigKey::Client(ClientConfigKey::Timeout), time);
            // Google's S3 mode has no `DeleteObjects`.
            let builder = builder.with_disable_bulk_delete(true);
            builder.with_retry(RetryConfig { backoff, max_retries: 100, retry_timeout: RETRY_TIMEOUT }).build()
        };
        Ok(Arc::new(Self {
            url: url.into(),
            prefix: Key::parse(prefix).map_err(|cause| fault(&cause))?,
            reader: client(READ_TIME).map_err(|cause| fault(&cause))?,
            uploader: client(UPLOAD_TIME).map_err(|cause| fault(&cause))?,
            blocks: object::blocks(cache_bytes),
            long_ids: Mutex::default(),
            runtime: Handle::current(),
        }))
    }

    /// One of a title's stills or subtitle files; `None` if it has no such file.
    pub async fn file(&self, record: &Record, name: &str) -> Result<Option<Vec<u8>>> {
        self.get(&self.file_key(&record.folder, name)).await
    }

    async fn get(&self, key: &Key) -> Result<Option<Vec<u8>>> {
        let found = match self.reader.get(key).await {
            Err(object_store::Error::NotFound { .. }) => return Ok(None),
            found => found.map_err(|cause| self.fault(&cause))?,
        };
        if found.meta.size > u64::from(MAX_FRAGMENT_BYTES) {
            return Err(self.damaged(key, "it is too large"));
        }
        Ok(Some(found.bytes().await.map_err(|cause| self.fault(&cause))?.into()))
    }

    fn folder(&self, name: &str) -> Key {
        self.prefix.clone().join(name)
    }

    fn file_key(&self, folder: &str, name: &str) -> Key {
        self.folder(TITLES_FOLDER).join(folder).join(name)
    }

    fn fault(&self, cause: &dyn std::error::Error) -> Error {
        Error::Bucket { url: self.url.clone(), cause: one_line(cause) }
    }

    fn damaged(&self, key: &Key, cause: impl ToString) -> Error {
        Error::DamagedInBucket { key: key.to_string(), cause: cause.to_string() }
    }
}

/// The innermost cause, which is the one that says what to mend; of a server's answer, its status and code.
fn one_line(error: &dyn std::error::Error) -> String {
    let mut innermost = error;
    while let Some(cause) = innermost.source() {
        innermost = cause;
    }
    let text = innermost.to_string();
    let code = text.split_once("<Code>").and_then(|(_, rest)| rest.split_once('<')).map_or("", |(code, _)| code);
    let words = text.split('<').next().unwrap_or_default().split_whitespace().chain(code.split_whitespace());
    words.collect::<Vec<_>>().join(" ").chars().take(200).collect()
}
