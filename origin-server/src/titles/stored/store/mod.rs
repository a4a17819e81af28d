//! The store as a running origin uses it: titles that are open, their readers, and the cache that those share.

mod alternates;
mod cache;
mod demand;
mod original;
mod recipe;
mod solitude;
mod source;
mod status;
mod title;

use std::env;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use weir_store::{Bucket, Draft, Folder};

use self::cache::SegmentCache;
pub(super) use self::demand::{Demands, Gap, Reader, Urgency};
pub(super) use self::original::OriginalFrames;
pub(crate) use self::recipe::Recipe;
pub use self::source::{SourceWatch, StoreSource};
pub(super) use self::status::Status;
pub use self::title::StoredTitle;
pub(super) use self::title::share_encoded;
use crate::error::blocking;
use crate::{Error, Result};

/// Longer than a bucket's requests are tried for, so that a machine that is alive keeps its work.
pub(crate) const DEFAULT_LEASE: Duration = Duration::from_secs(30);

/// A folder of encoded titles. Clones share one segment cache, and one list of what readers wait for.
#[derive(Clone)]
pub struct Store {
    pub(crate) folder: Folder,
    /// If there is one, finished titles are moved there, and the folder holds only those under way.
    pub(crate) bucket: Option<Arc<Bucket>>,
    /// The most bytes that work in the background fills the folder to. Without it, a tenth of the disk is left free.
    pub(crate) limit: Option<u64>,
    /// The term of the leases that it takes in the bucket.
    pub(crate) lease: Duration,
    pub(crate) recipe: Recipe,
    pub(super) demands: Arc<Demands>,
    cache: Arc<SegmentCache>,
}

impl Store {
    /// `weir` in the user's cache folder.
    pub fn default_root() -> Result<PathBuf> {
        let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
        let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
        Ok(chosen.or_else(|| Some(env::home_dir()?.join(in_home))).ok_or(Error::NoCacheFolder)?.join("weir"))
    }

    /// Opens the store at `root`, making it if there is none.
    pub fn open(root: &Path) -> Result<Self> {
        let cache = Arc::new(SegmentCache::new());
        let (recipe, demands) = Default::default();
        Ok(Self {
            folder: Folder::open(root)?,
            bucket: None,
            limit: None,
            lease: DEFAULT_LEASE,
            recipe,
            demands,
            cache,
        })
    }

    /// Where it lies.
    pub fn root(&self) -> &Path {
        self.folder.root()
    }

    pub(super) async fn draft(&self) -> Result<Arc<Draft>> {
        let folder = self.folder.clone();
        blocking(move || Ok(Arc::new(folder.draft()?))).await
    }
}
