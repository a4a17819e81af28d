//! Lets a file that has been moved or renamed keep what was encoded of it.

use std::fs;

use weir_media::Source;

use crate::files::{children, names_in};
use crate::folder::TITLES_FOLDER;
use crate::index::{INDEX_FILE, Index};
use crate::key::text_path;
use crate::{Error, Folder, Result, SourceFile};

impl Folder {
    /// Starts the title of `file` from that of the same file at a path where it is no more, if there is one. Blocks.
    pub fn adopt(&self, file: &SourceFile) -> Result<Option<Source>> {
        let folder = self.folder_of(file);
        // That name is a hash of the size and time, which a move keeps.
        let state = folder.file_name().unwrap_or_default();
        let mut candidates = children(&self.root().join(TITLES_FOLDER)).map(|source| source.join(state));
        let is_same = |index: &Index| match &index.fingerprint {
            Some(known) => file.fingerprint().is_ok_and(|own| own == *known),
            None => file.has_fine_time(),
        };
        let moved = candidates.find_map(|old| {
            let index = Index::read(&old).ok()??;
            (!text_path(&index.source).exists() && is_same(&index)).then_some((old, index.media))
        });
        let Some((old, media)) = moved else { return Ok(None) };

        fs::create_dir_all(&folder).map_err(Error::io(&folder))?;
        for name in names_in(&old)?.into_iter().filter(|name| name != INDEX_FILE) {
            // Linked, so that those who are watching it under its old name play on. Some file systems have no links.
            let (from, to) = (old.join(&name), folder.join(&name));
            if fs::hard_link(&from, &to).is_err() && !to.exists() {
                fs::rename(from, &to).map_err(Error::io(&to))?;
            }
        }
        if let Some(watched) = self.last_watched(&old) {
            self.mark_watched(&folder, watched)?;
        }
        self.record(file, &media).map(|()| Some(media))
    }
}
