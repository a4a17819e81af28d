//! `weir prepare`.

use std::path::PathBuf;
use std::time::Duration;

use clap::value_parser;

use super::recipe::RecipeOptions;
use super::store::StoreOptions;
use crate::Result;
use crate::titles::stored::{DEFAULT_LEASE, Library, Recipe};

#[derive(clap::Args)]
pub(super) struct Options {
    /// Video or audio files, or folders of them
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    store: StoreOptions,
    #[command(flatten)]
    recipe: RecipeOptions,
    /// Also add what titles of an earlier release, and those in a bucket, lack: the source, efficient ladders, chapters and tracks
    #[arg(long)]
    upgrade: bool,
    /// With a bucket: how long this machine may be silent before others that prepare the same files take up its work
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_LEASE.as_secs(), value_parser = value_parser!(u64).range(2..=3600))]
    lease: u64,
}

pub(super) async fn run(options: Options) -> Result<()> {
    let mut store = options.store.open()?;
    store.recipe = Recipe { upgrade: options.upgrade, ..options.recipe.recipe() };
    store.lease = Duration::from_secs(options.lease);
    let library = Library::prepare(&options.paths, &store, options.store.max_height).await?;
    tracing::info!("titles ready: {}", library.file_count());
    Ok(())
}
