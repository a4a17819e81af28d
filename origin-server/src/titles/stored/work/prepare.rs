//! `weir prepare`: finishes every title in order. Processes on one folder share the work by its locks, and machines on
//! one bucket by its leases.

use std::sync::Arc;

use tokio::sync::watch;
use tokio::time::sleep;
use weir_store::{Bucket, Leases};

use super::background::{TICK, attempt};
use super::finish::Outcome;
use super::job::MayRun;
use crate::Result;
use crate::titles::stored::{Entry, Library, bucket};

/// Tells how many failed. It waits for those that others are at, and takes them up if the others die.
pub(in crate::titles::stored) async fn finish_all(library: &Arc<Library>) -> usize {
    let (entries, (_always, may_run)) = (library.found(), watch::channel(true));
    let mut shared = library.store.bucket.as_deref().map(|bucket| (bucket, bucket.leases(library.store.lease)));
    let (mut left, mut failed): (Vec<_>, _) = (entries.iter().zip(1..).collect(), 0);
    while !left.is_empty() {
        for (entry, number) in std::mem::take(&mut left) {
            let task = Task { library, entry, suffix: format!("({number} of {})", entries.len()), may_run: &may_run };
            let outcome = match &mut shared {
                Some((bucket, leases)) => task.put_in(bucket, leases).await,
                None => task.encode().await,
            };
            match outcome {
                Ok(Outcome::Finished) => {}
                Ok(Outcome::Elsewhere) => left.push((entry, number)),
                Err(_) => failed += 1,
            }
        }
        if !left.is_empty() {
            sleep(TICK).await;
        }
    }
    failed
}

struct Task<'a> {
    library: &'a Arc<Library>,
    entry: &'a Arc<Entry>,
    suffix: String,
    may_run: &'a MayRun,
}

impl Task<'_> {
    async fn encode(&self) -> Result<Outcome> {
        attempt(self.library, self.entry, &self.suffix, self.may_run).await
    }

    /// Sees to it that the bucket has the title, and removes the local copy.
    async fn put_in(&self, bucket: &Bucket, leases: &mut Leases<'_>) -> Result<Outcome> {
        let Self { library, entry, .. } = *self;
        if let Some(copy) = self.unless_outdated(library.copy_of(entry)).await? {
            self.logged(bucket::update_sidecars(library, bucket, entry, &copy).await)?;
        } else {
            let edition = entry.file()?.edition();
            let lease = leases.take(&entry.id, &edition).await.map_err(Into::into);
            let Some(mut lease) = self.logged(lease)? else { return Ok(Outcome::Elsewhere) };
            let outcome = tokio::select! {
                outcome = self.encode_and_upload(bucket, &edition) => outcome,
                () = lease.keep() => {
                    tracing::warn!("this machine was silent for too long, and another has taken over {:?}", entry.id);
                    Ok(Outcome::Elsewhere)
                }
            };
            lease.release().await;
            if outcome? == Outcome::Elsewhere {
                return Ok(Outcome::Elsewhere);
            }
        }
        bucket::release(library, entry).await.map(|()| Outcome::Finished)
    }

    async fn encode_and_upload(&self, bucket: &Bucket, edition: &str) -> Result<Outcome> {
        // Another machine may have finished it since the bucket was listed.
        let listed = self.logged(bucket.title(&self.entry.id).await.map_err(Into::into))?;
        let copy = listed.filter(|it| it.edition == edition).map(|it| Arc::new(Entry::published(bucket, it)));
        if self.unless_outdated(copy).await?.is_none() {
            if self.encode().await? == Outcome::Elsewhere {
                return Ok(Outcome::Elsewhere);
            }
            self.logged(bucket::publish(self.library, bucket, self.entry).await)?;
        }
        Ok(Outcome::Finished)
    }

    /// The bucket's `copy`, unless `--upgrade` would add to it.
    async fn unless_outdated(&self, copy: Option<Arc<Entry>>) -> Result<Option<Arc<Entry>>> {
        let recipe = &self.library.store.recipe;
        let Some(published) = copy.as_ref().filter(|_| recipe.upgrade) else { return Ok(copy) };
        let record = self.logged(published.record(self.library).await)?;
        let is_outdated = record.is_some_and(|record| recipe.upgrades_published(record));
        Ok(copy.filter(|_| !is_outdated))
    }

    fn logged<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.inspect_err(|error| self.entry.status.fail(&self.entry.path, error))
    }
}
