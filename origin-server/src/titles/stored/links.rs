//! Which symbolic links are followed: those that stay inside what is served, or with `--follow-links` all.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use weir_store::Folder;

use super::left_out::Reason;

#[derive(Default)]
pub(super) struct Links {
    /// The served files and folders, free of links.
    roots: HashSet<PathBuf>,
    anywhere: bool,
}

impl Links {
    /// Blocks.
    pub fn new(paths: &[PathBuf], anywhere: bool) -> Self {
        Self { roots: paths.iter().filter_map(|path| fs::canonicalize(path).ok()).collect(), anywhere }
    }

    /// Where a link leads in the end. Blocks.
    pub fn follow(&self, link: &Path) -> Result<PathBuf, Reason> {
        let target = fs::canonicalize(link).map_err(|_| Reason::BrokenLink)?;
        if !self.anywhere && !target.ancestors().any(|folder| self.roots.contains(folder)) {
            Err(Reason::OutsideLink)
        } else if target.ancestors().any(Folder::owns) {
            Err(Reason::Store)
        } else {
            Ok(target)
        }
    }
}
