//! The store's flags, and `weir store`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, value_parser};

use crate::encode::{MAX_LINES, MIN_LINES};
use crate::{Error, Library, Result, Store};

#[derive(Args)]
pub(super) struct StoreOptions {
    /// Where encoded titles are kept [default: weir in your cache folder]
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
    /// The highest rung, by its short side
    #[arg(long, value_name = "N", default_value_t = MAX_LINES, value_parser = value_parser!(u16).range(i64::from(MIN_LINES)..))]
    pub max_lines: u16,
}

impl StoreOptions {
    pub fn open(&self) -> Result<Store> {
        Store::open(&self.store.clone().map_or_else(Store::default_root, Ok)?)
    }

    /// The library that `weir serve` serves.
    pub async fn library(&self, paths: &[PathBuf]) -> Result<Arc<Library>> {
        let library = Library::prepare(paths, &self.open()?, self.max_lines).await?;
        if !paths.is_empty() && library.titles().is_empty() {
            return Err(Error::NothingPlayable);
        }
        Ok(Arc::new(library))
    }
}

#[derive(Args)]
pub(super) struct Options {
    #[command(flatten)]
    store: StoreOptions,
}

pub(super) async fn run(options: Options) -> Result<()> {
    options.store.open().map(drop)
}
