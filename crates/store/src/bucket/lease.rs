//! `leases/HASH`: which machine is encoding a title, so that several can share a folder's files.
//!
//! A lease is taken and renewed by conditional writes, so only one machine succeeds. It has expired once another has
//! seen it unchanged for its whole term. No machine's clock is compared with another's.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use object_store::path::Path as Key;
use object_store::{Error as Fault, ObjectStore, ObjectStoreExt, PutMode, UpdateVersion};
use ring::rand::{SecureRandom, SystemRandom};
use serde::{Deserialize, Serialize};
use tokio::time::sleep;

use super::{Bucket, one_line};
use crate::{Error, Result, hash};

const LEASES_FOLDER: &str = "leases";
/// So many renewals fall within a term, so that a few may fail.
const RENEWALS: u32 = 4;
/// The longest term that is believed, and the largest lease that is read.
const MAX_TERM: Duration = Duration::from_secs(3600);
const MAX_BYTES: u64 = 1024;
/// What a server answers if it has no conditional writes, or lets these keys write only titles.
const REFUSALS: [&str; 4] = ["400", "403", "405", "501"];

/// One machine's dealings with a bucket's leases.
pub struct Leases<'a> {
    bucket: &'a Bucket,
    term: Duration,
    /// Another machine's leases: the version last seen, and since when.
    watched: HashMap<Key, (Option<String>, Instant)>,
    /// The bucket has refused one.
    are_off: bool,
}

/// The right to encode one edition of a title. It must be [kept](Self::keep) meanwhile.
pub struct Lease<'a> {
    bucket: &'a Bucket,
    key: Key,
    contents: Contents,
    /// `None` in a bucket without leases.
    version: Option<UpdateVersion>,
}

#[derive(Default, Serialize, Deserialize)]
struct Contents {
    /// Random, and new for each lease.
    holder: u64,
    /// Makes each version differ from the last.
    renewals: u64,
    seconds: u64,
}

impl Bucket {
    /// Others take up this machine's work once it has been silent for `term`.
    pub fn leases(&self, term: Duration) -> Leases<'_> {
        Leases { bucket: self, term, watched: HashMap::new(), are_off: false }
    }
}

impl<'a> Leases<'a> {
    /// `None` while another machine holds it.
    pub async fn take(&mut self, id: &str, edition: &str) -> Result<Option<Lease<'a>>> {
        let key = self.bucket.folder(LEASES_FOLDER).join(hash(format!("{id}\0{edition}").as_bytes(), 16));
        let mut holder = [0; 8];
        SystemRandom::new().fill(&mut holder).map_err(|_| Error::System(std::io::Error::other("no random numbers")))?;
        let contents = Contents { holder: u64::from_le_bytes(holder), renewals: 0, seconds: self.term.as_secs() };
        let mut lease = Lease { bucket: self.bucket, key, contents, version: None };
        if self.are_off {
            return Ok(Some(lease));
        }
        match self.contend(&mut lease, id).await {
            Ok(is_won) => Ok(is_won.then_some(lease)),
            Err(cause) if REFUSALS.iter().any(|code| one_line(&cause).contains(&format!("status code: {code}"))) => {
                let (url, cause) = (&self.bucket.url, one_line(&cause));
                tracing::warn!("{url} takes no leases ({cause}), so other machines may encode the same files");
                self.are_off = true;
                Ok(Some(lease))
            }
            Err(cause) => Err(self.bucket.fault(&cause)),
        }
    }

    async fn contend(&mut self, lease: &mut Lease<'_>, id: &str) -> object_store::Result<bool> {
        let mut mode = PutMode::Create;
        if let Some((version, theirs)) = lease.read().await? {
            let (seen, since) = self.watched.entry(lease.key.clone()).or_insert_with(|| {
                tracing::info!("another machine is encoding {id:?}");
                (version.e_tag.clone(), Instant::now())
            });
            if *seen != version.e_tag {
                (*seen, *since) = (version.e_tag.clone(), Instant::now());
            }
            if since.elapsed() < Duration::from_secs(theirs.seconds).min(MAX_TERM) {
                return Ok(false);
            }
            tracing::warn!("the machine that was encoding {id:?} has fallen silent");
            mode = PutMode::Update(version);
        }
        self.watched.remove(&lease.key);
        lease.write(mode).await
    }
}

impl Lease<'_> {
    /// Renews it, and returns only once another machine has taken it over.
    pub async fn keep(&mut self) {
        while let Some(version) = self.version.clone() {
            sleep(Duration::from_secs(self.contents.seconds) / RENEWALS).await;
            self.contents.renewals += 1;
            // A bucket that does not answer may be back in time, and the work is not lost if it is not.
            if let Ok(false) = self.write(PutMode::Update(version)).await {
                return;
            }
        }
        std::future::pending().await
    }

    /// One that cannot be removed expires.
    pub async fn release(self) {
        if self.version.is_some() {
            let _ = self.bucket.delete(&self.key).await;
        }
    }

    /// Tells whether this machine holds it afterwards.
    async fn write(&mut self, mode: PutMode) -> object_store::Result<bool> {
        let json = serde_json::to_vec(&self.contents).unwrap_or_default();
        let version = match self.bucket.reader.put_opts(&self.key, json.into(), mode.into()).await {
            Ok(written) => Some(written.into()),
            // A write whose answer was lost stands in the way of the next attempt.
            Err(Fault::AlreadyExists { .. } | Fault::Precondition { .. }) => {
                self.read().await?.filter(|(_, found)| found.holder == self.contents.holder).map(|(version, _)| version)
            }
            Err(cause) => return Err(cause),
        };
        self.version = version;
        Ok(self.version.is_some())
    }

    /// One that is damaged has no term, and so has expired.
    async fn read(&self) -> object_store::Result<Option<(UpdateVersion, Contents)>> {
        let found = match self.bucket.reader.get(&self.key).await {
            Err(Fault::NotFound { .. }) => return Ok(None),
            found => found?,
        };
        let version = UpdateVersion { e_tag: found.meta.e_tag.clone(), version: found.meta.version.clone() };
        let json = if found.meta.size <= MAX_BYTES { found.bytes().await? } else { Default::default() };
        Ok(Some((version, serde_json::from_slice(&json).unwrap_or_default())))
    }
}
