//! An origin server that streams adaptive video over WebTransport.
//!
//! `titles` holds what can be watched, stored or live. `session` streams a title to a player, `http` serves everything
//! else, and `admission` shares the origin between the two. `cli`, `config`, `tls`, `access` and `metrics` are the
//! operator's side.

mod access;
mod admission;
mod cli;
mod clock;
mod config;
mod demo;
mod error;
mod http;
mod metrics;
mod runtime;
mod session;
mod titles;
mod tls;

pub use cli::Cli;
pub use clock::Clock;
pub use error::{Error, Result};
pub use runtime::runtime;
pub use session::{bind_udp, quic_settings};
pub use titles::stored::{Library, SourceWatch, Store, StoreSource, StoredTitle};
