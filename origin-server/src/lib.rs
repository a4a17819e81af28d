//! An origin server that streams adaptive video over WebTransport.
//!
//! A source file goes through `encode` into the `store`; the `library` names the stored titles, and `http` serves them.

mod commands;
mod encode;
mod error;
pub mod http;
mod library;
mod store;

pub use commands::Cli;
pub use error::{Error, Result};
pub use library::Library;
pub use store::{SourceWatch, Store, StoreSource, StoredTitle};
