//! The store's flags, and `weir store`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, value_parser};
use indicatif::DecimalBytes;

use crate::encode::{MAX_LINES, MIN_LINES};
use crate::error::blocking;
use crate::store::{Condition, Holding};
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
        Library::start(paths, &self.open()?, self.max_lines).await
    }
}

#[derive(Args)]
pub(super) struct Options {
    /// Remove the titles whose sources have changed or gone
    #[arg(long)]
    prune: bool,
    /// Remove the titles made from this file, or from those below this folder
    #[arg(long, value_name = "PATH")]
    remove: Vec<PathBuf>,
    /// Read everything, and remove what is damaged so that it is encoded again
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    store: StoreOptions,
}

pub(super) async fn run(options: Options) -> Result<()> {
    let store = options.store.open()?;
    let report = blocking(move || Ok(tidy(&store, &options)? + &list(&store)?)).await?;
    // A reader that has seen enough is no failure.
    let _ = std::io::stdout().write_all(report.as_bytes());
    Ok(())
}

/// Does what the flags ask, and says what that was. Blocks.
fn tidy(store: &Store, options: &Options) -> Result<String> {
    // A source that has gone can still be named.
    let real = |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(Error::of_source);
    let named = options.remove.iter().map(real).collect::<Result<Vec<_>>>()?;
    let (mut removed, mut freed, mut damaged, mut report) = (0, 0, 0, String::new());
    for holding in store.holdings()? {
        if options.prune && holding.condition == Condition::Unused || named.iter().any(|path| holding.is_from(path)) {
            holding.remove()?;
            (removed, freed) = (removed + 1, freed + holding.bytes);
        } else if options.verify {
            damaged += store.verify(&holding)?;
        }
    }
    if options.prune || !named.is_empty() {
        // Starting a draft clears away those of killed processes.
        store.draft()?;
        report += &format!("titles removed: {removed}, which held {}\n", DecimalBytes(freed));
    }
    if options.verify {
        report += &format!("damaged files removed: {damaged}\n");
    }
    Ok(report)
}

/// Blocks.
fn list(store: &Store) -> Result<String> {
    let (holdings, mut report) = (store.holdings()?, String::new());
    for Holding { source, condition, bytes, .. } in &holdings {
        let condition = match condition {
            Condition::Ready => "ready",
            Condition::Partial => "partial",
            Condition::Unused => "unused",
        };
        let source = source.as_ref().map_or("(unknown source)".into(), |source| format!("{source:?}"));
        report += &format!("{:>10}  {condition:7}  {source}\n", DecimalBytes(*bytes).to_string());
    }
    let total = DecimalBytes(holdings.iter().map(|holding| holding.bytes).sum());
    report += &format!("titles in {}: {}, which hold {total}\n", store.root().display(), holdings.len());
    let unused: u64 = holdings.iter().filter(|held| held.condition == Condition::Unused).map(|held| held.bytes).sum();
    if unused > 0 {
        report += &format!("`weir store --prune` would free {}\n", DecimalBytes(unused));
    }
    Ok(report)
}
