//! `weir store` on a bucket.

use std::sync::Arc;

use weir_store::{Bucket, Condition, Error, verify_published};

use super::{Options, Report};
use crate::Result;

pub(super) async fn tidy(bucket: &Arc<Bucket>, options: &Options) -> Result<Report> {
    let mut report = Report::default();
    for upload in bucket.uploads().await? {
        let is_named = upload.listed.iter().any(|listed| options.remove.iter().any(|id| id.as_os_str() == &*listed.id));
        if is_named || options.prune && upload.is_unused() {
            bucket.remove(&upload).await?;
            report.removed.push(upload.bytes());
            continue;
        }
        if let Some(listed) = upload.listed.as_ref().filter(|_| options.verify) {
            match verify_published(bucket, listed).await {
                Err(Error::DamagedInBucket { key, cause }) => {
                    tracing::warn!("{key} is damaged ({cause}), so {:?} is removed; prepare it again", listed.id);
                    bucket.remove(&upload).await?;
                    report.damaged += 1;
                    continue;
                }
                verified => verified?,
            }
        }
        let (condition, name) = match &upload.listed {
            Some(listed) => (Condition::Ready, format!("{:?}", listed.id)),
            None if upload.is_unused() => (Condition::Unused, "(no title)".into()),
            None => (Condition::Partial, "(uploading, or replaced within a day of its upload)".into()),
        };
        report.left.push((upload.bytes(), condition, name));
    }
    Ok(report)
}
