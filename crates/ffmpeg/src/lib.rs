//! Everything that Weir asks of ffmpeg and ffprobe. [`mod@file`] and [`feed`] share one runner (`tool`), one reading of
//! ffprobe's answers (`report`), and one description of each encoder (`encoders`).
#![allow(missing_docs, reason = "only the origin uses this crate")]

#[cfg(not(unix))]
compile_error!("Weir builds only on Linux and other Unix systems; on Windows, build it inside WSL 2");

mod encoders;
mod error;
pub mod feed;
pub mod file;
mod filters;
pub mod nut;
mod report;
mod tone_map;
mod tool;

pub use self::encoders::{Footage, Hardware, efficient_encoder};
pub use self::error::{Error, Result};
pub use self::tool::{Priority, Running, ask, has_encoder};
