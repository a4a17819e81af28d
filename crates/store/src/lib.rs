//! Encoded titles in a [`Folder`] or a [`Bucket`], whole or in pieces. `docs/internals/store.md` gives the format.
#![allow(missing_docs, reason = "only the origin uses this crate")]

#[cfg(not(unix))]
compile_error!("Weir builds only on Linux and other Unix systems; on Windows, build it inside WSL 2");

mod bucket;
mod draft;
mod error;
mod eviction;
mod files;
mod folder;
mod frames_file;
mod index;
mod key;
mod moved;
pub mod names;
mod space;
mod table;
mod track;
mod track_file;

pub use self::bucket::{Attachment, Bucket, Lease, Leases, Listed, Record};
pub use self::draft::Draft;
pub use self::error::{Error, Result};
pub use self::folder::Folder;
pub use self::frames_file::{FramesFile, decode_frame_index, encode_frame_index};
pub use self::key::{SourceFile, hash, path_text};
pub use self::space::{Condition, verify_published};
pub use self::track::StoredTrack;
