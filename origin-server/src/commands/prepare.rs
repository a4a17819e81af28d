//! `weir prepare`.

use std::path::PathBuf;

use super::store::StoreOptions;
use crate::{Error, Library, Result};

#[derive(clap::Args)]
pub(super) struct Options {
    /// Video or audio files, or folders of them
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    store: StoreOptions,
}

pub(super) async fn run(options: Options) -> Result<()> {
    let library = Library::prepare(&options.paths, &options.store.open()?, options.store.max_lines).await?;
    match (library.titles().len(), library.failed()) {
        (0, 0) => Err(Error::NothingPlayable),
        (ready, 0) => {
            tracing::info!("titles ready: {ready}");
            Ok(())
        }
        (ready, failed) => Err(Error::SomeFailed { failed, total: ready + failed }),
    }
}
