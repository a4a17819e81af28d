//! `weir prepare`.

use std::path::PathBuf;

use super::store::StoreOptions;
use crate::Result;
use crate::titles::stored::Library;

#[derive(clap::Args)]
pub(super) struct Options {
    /// Video or audio files, or folders of them
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    store: StoreOptions,
}

pub(super) async fn run(options: Options) -> Result<()> {
    let library = Library::prepare(&options.paths, &options.store.open()?, options.store.max_height).await?;
    tracing::info!("titles ready: {}", library.file_count());
    Ok(())
}
