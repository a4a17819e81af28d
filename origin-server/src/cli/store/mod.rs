//! The store's flags, and `weir store`.

mod bucket;
mod folder;

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, value_parser};
use indicatif::DecimalBytes;
use weir_media::MIN_HEIGHT;
use weir_store::{Bucket, Condition, hash};

use crate::Result;
use crate::error::blocking;
use crate::titles::stored::Store;

#[derive(Args)]
pub(super) struct StoreOptions {
    /// Where encoded titles are kept: a folder, or s3://BUCKET/PREFIX [default: weir in your cache folder]
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
    /// With a bucket: where titles are encoded before they are uploaded [default: in your cache folder]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
    /// With a bucket: how much of what is read from it is kept in memory
    #[arg(long, value_name = "MIB", default_value_t = 512, value_parser = value_parser!(u64).range(16..=1 << 20))]
    bucket_cache: u64,
    /// The highest rendition, by its short side [default: 1080 for rungs, and 4K for a source that is sent as it is]
    #[arg(long = "max-lines", value_name = "N", default_value_t = u16::MAX, hide_default_value = true)]
    #[arg(value_parser = value_parser!(u16).range(i64::from(MIN_HEIGHT)..))]
    pub max_height: u16,
}

impl StoreOptions {
    pub fn bucket_url(&self) -> Option<&str> {
        self.store.as_ref().and_then(|store| store.to_str()).filter(|store| store.contains("://"))
    }

    pub fn open(&self) -> Result<Store> {
        let Some(url) = self.bucket_url() else {
            return Store::open(&self.store.clone().map_or_else(Store::default_root, Ok)?);
        };
        let bucket = Bucket::new(url, self.bucket_cache << 20)?;
        // Never the default store itself, since titles are removed from here once they are uploaded.
        let own = format!("bucket-{}", hash(bucket.url.as_bytes(), 8));
        let mut store = Store::open(&self.work_dir.clone().map_or_else(Store::default_root, Ok)?.join(own))?;
        store.bucket = Some(bucket);
        Ok(store)
    }
}

#[derive(Args)]
pub(super) struct Options {
    /// Remove the titles whose sources have changed or gone; in a bucket, the files of replaced titles
    #[arg(long)]
    prune: bool,
    /// Remove the titles made from this file, or from those below this folder; in a bucket, the one with this id
    #[arg(long, value_name = "PATH")]
    remove: Vec<PathBuf>,
    /// Read everything, and remove what is damaged so that it is encoded again
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    store: StoreOptions,
}

/// What the flags have done, and what is left.
#[derive(Default)]
struct Report {
    /// The size of each title that was removed.
    removed: Vec<u64>,
    damaged: usize,
    /// Each title's size, condition and name.
    left: Vec<(u64, Condition, String)>,
}

pub(super) async fn run(options: Options) -> Result<()> {
    let (store, options) = (options.store.open()?, Arc::new(options));
    let location = store.bucket.as_ref().map_or(store.root().display().to_string(), |bucket| bucket.url.clone());
    let given = options.clone();
    let report = match &store.bucket {
        Some(bucket) => bucket::tidy(bucket, &options).await?,
        None => blocking(move || folder::tidy(&store.folder, &given)).await?,
    };
    // A reader that has seen enough is no failure.
    let _ = std::io::stdout().write_all(report.to_text(&location, &options).as_bytes());
    Ok(())
}

impl Report {
    fn to_text(&self, location: &str, options: &Options) -> String {
        let mut text = String::new();
        if options.prune || !options.remove.is_empty() {
            let freed = DecimalBytes(self.removed.iter().sum());
            text += &format!("titles removed: {}, which held {freed}\n", self.removed.len());
        }
        if options.verify {
            text += &format!("damaged files removed: {}\n", self.damaged);
        }
        for (bytes, condition, name) in &self.left {
            let condition = match condition {
                Condition::Ready => "ready",
                Condition::Partial => "partial",
                Condition::Unused => "unused",
            };
            text += &format!("{:>10}  {condition:7}  {name}\n", DecimalBytes(*bytes).to_string());
        }
        let total = DecimalBytes(self.left.iter().map(|title| title.0).sum());
        text += &format!("titles in {location}: {}, which hold {total}\n", self.left.len());
        let unused: u64 = self.left.iter().filter(|title| title.1 == Condition::Unused).map(|title| title.0).sum();
        if unused > 0 {
            text += &format!("`weir store --prune` would free {}\n", DecimalBytes(unused));
        }
        text
    }
}
