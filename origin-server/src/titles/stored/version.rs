//! The version in a title's URLs. It changes with what they serve, so that caches can keep their answers for good.

use weir_store::hash;

use super::entry::{Entry, Home};
use super::store::Store;

const VERSION_BYTES: usize = 6;

impl Entry {
    /// `None` until it is probed. Origins with the same source and settings agree on it. Their encoders' bytes may
    /// differ, but fit together as those of one encoder's runs do.
    pub fn version(&self, store: &Store) -> Option<&str> {
        let plan = self.plan()?;
        let make = || {
            let source = match &self.home {
                Home::Bucket(listed) => listed.edition.clone(),
                // So that it stays the same when the title moves to the bucket.
                Home::Folder(file) if store.bucket.is_some() => file.edition(),
                // The folder's name also tells two files of the same size and second apart.
                Home::Folder(file) => {
                    store.folder.folder_of(file).file_name().unwrap_or_default().display().to_string()
                }
            };
            let tracks: String = plan.tracks.iter().map(|track| format!(" {} {}", track.name, track.frames)).collect();
            hash(format!("{source}{tracks}").as_bytes(), VERSION_BYTES)
        };
        Some(self.version.get_or_init(make))
    }
}
