//! `weir store` on a folder.

use std::path::PathBuf;

use weir_store::{Condition, Folder};

use super::{Options, Report};
use crate::{Error, Result};

/// Blocks.
pub(super) fn tidy(folder: &Folder, options: &Options) -> Result<Report> {
    // A source that has gone can still be named.
    let real = |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(Error::of_source);
    let named = options.remove.iter().map(real).collect::<Result<Vec<_>>>()?;
    let mut report = Report::default();
    for title in folder.titles()? {
        if options.prune && title.condition == Condition::Unused || named.iter().any(|path| title.is_from(path)) {
            title.remove()?;
            report.removed.push(title.bytes);
        } else if options.verify {
            report.damaged += title.verify()?;
        }
    }
    if options.prune {
        // Starting a draft clears away those of killed processes.
        folder.draft()?;
    }
    let left = folder.titles()?.into_iter().map(|title| {
        let source = title.source.map_or("(unknown source)".into(), |source| format!("{source:?}"));
        (title.bytes, title.condition, source)
    });
    Ok(Report { left: left.collect(), ..report })
}
