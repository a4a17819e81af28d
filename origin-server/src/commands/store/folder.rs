//! `weir store` on a folder.

use std::path::PathBuf;

use super::{Options, Report};
use crate::store::Condition;
use crate::{Error, Result, Store};

/// Blocks.
pub(super) fn tidy(store: &Store, options: &Options) -> Result<Report> {
    // A source that has gone can still be named.
    let real = |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(Error::of_source);
    let named = options.remove.iter().map(real).collect::<Result<Vec<_>>>()?;
    let mut report = Report::default();
    for holding in store.holdings()? {
        if options.prune && holding.condition == Condition::Unused || named.iter().any(|path| holding.is_from(path)) {
            holding.remove()?;
            report.removed.push(holding.bytes);
        } else if options.verify {
            report.damaged += store.verify(&holding)?;
        }
    }
    if options.prune {
        // Starting a draft clears away those of killed processes.
        store.draft()?;
    }
    let left = store.holdings()?.into_iter().map(|holding| {
        let source = holding.source.map_or("(unknown source)".into(), |source| format!("{source:?}"));
        (holding.bytes, holding.condition, source)
    });
    Ok(Report { left: left.collect(), ..report })
}
