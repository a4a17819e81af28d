//! An origin server that streams adaptive video over WebTransport.
//!
//! A source file goes through `encode` into the `store`; the `library` names the stored titles. `transport` streams
//! them, `http` serves everything else, and the `gate` shares the origin between the two. `setup`, `tls`, `access` and
//! `metrics` are the operator's side.

mod access;
mod catalog;
mod clock;
mod commands;
mod demo;
mod encode;
mod error;
mod gate;
mod http;
mod library;
mod live;
mod metrics;
mod setup;
mod slides;
mod store;
mod subtitles;
mod tls;
mod transport;

pub use clock::Clock;
pub use commands::Cli;
pub use error::{Error, Result};
pub use library::Library;
pub use store::{SourceWatch, Store, StoreSource, StoredTitle};
pub use transport::{bind_udp, quic_settings};
