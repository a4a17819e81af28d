//! `index.json`: what the probe found in a source. It is written before anything is encoded, and changes only
//! when a title is upgraded.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use weir_media::{Details, Original, Revision, Source, Unusable};

use crate::{Error, Result, SourceFile, path_text};

/// The newest format that this build reads, and the one that it writes.
pub(super) const VERSION: u32 = 1;
pub(super) const INDEX_FILE: &str = "index.json";
const MAX_JSON_BYTES: u64 = 256 << 10;

#[derive(Serialize, Deserialize)]
pub(super) struct Index {
    version: u32,
    /// The source's path, for finding titles whose source has gone.
    pub source: String,
    pub media: Source,
    /// Of `media`, as compact JSON.
    crc32: u32,
    #[serde(default)]
    revision: Revision,
    /// Of the source. An older origin wrote none.
    pub fingerprint: Option<String>,
    /// With its own CRC-32. An older origin wrote none.
    original: Option<(std::result::Result<Original, Unusable>, u32)>,
    /// Likewise.
    details: Option<(Details, u32)>,
}

impl Index {
    /// `None` if the folder has none.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(INDEX_FILE);
        if !path.exists() {
            return Ok(None);
        }
        let mut index: Self = read_versioned(&path)?;
        index.media.revision = index.revision;
        index.media.original = index.original.as_ref().map(|(original, _)| original.clone());
        index.media.details = index.details.as_ref().map(|(details, _)| details.clone());
        let is_intact = checksum(&index.media) == index.crc32
            && index.original.as_ref().is_none_or(|(original, crc32)| checksum(original) == *crc32)
            && index.details.as_ref().is_none_or(|(details, crc32)| checksum(details) == *crc32);
        if is_intact { Ok(Some(index)) } else { Err(Error::damaged(&path, "wrong checksum")) }
    }

    pub fn encode(file: &SourceFile, media: &Source) -> Result<Vec<u8>> {
        let (source, fingerprint) = (path_text(file.path()), Some(file.fingerprint()?));
        let (crc32, revision) = (checksum(media), media.revision);
        let original = media.original.as_ref().map(|original| (original.clone(), checksum(original)));
        let details = media.details.as_ref().map(|details| (details.clone(), checksum(details)));
        let media = media.clone();
        let index = Self { version: VERSION, source, media, crc32, revision, fingerprint, original, details };
        serde_json::to_vec_pretty(&index).map_err(|cause| Error::System(io::Error::from(cause)))
    }
}

fn checksum(value: &impl Serialize) -> u32 {
    crc32fast::hash(&serde_json::to_vec(value).unwrap_or_default())
}

/// The one field that every version of the store keeps.
#[derive(Serialize, Deserialize)]
pub(super) struct Versioned {
    pub version: u32,
}

/// Reads a JSON file, checking its version before the rest, whose shape a newer version may have changed.
pub(super) fn read_versioned<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let mut json = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_JSON_BYTES).read_to_end(&mut json));
    read.map_err(|cause| Error::of_stored(path, cause))?;
    let Versioned { version } = serde_json::from_slice(&json).map_err(|cause| Error::damaged(path, cause))?;
    if version > VERSION {
        return Err(Error::Newer { path: path.into(), found: version });
    }
    serde_json::from_slice(&json).map_err(|cause| Error::damaged(path, cause))
}
