//! `weir prepare`.

use std::path::PathBuf;

use super::recipe::RecipeOptions;
use super::store::StoreOptions;
use crate::Result;
use crate::titles::stored::{Library, Recipe};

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
}

pub(super) async fn run(options: Options) -> Result<()> {
    let mut store = options.store.open()?;
    store.recipe = Recipe { upgrade: options.upgrade, ..options.recipe.recipe() };
    let library = Library::prepare(&options.paths, &store, options.store.max_height).await?;
    tracing::info!("titles ready: {}", library.file_count());
    Ok(())
}
