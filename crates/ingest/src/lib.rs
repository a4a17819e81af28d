//! Ingest for live feeds: pushes by RTMP, SRT and WHIP, and pulls. Each hands its [`Host`] a [`Stream`].
#![allow(missing_docs, reason = "only the origin uses this crate")]

mod container;
mod host;
pub mod pull;
mod push;
pub mod rtmp;
pub mod srt;
mod supervisor;
mod takeover;
pub mod whip;

pub use self::host::{Arrival, Chunk, Claim, Host, NAME_RULE, Refusal, Stream, is_valid_name};
pub use self::push::Pushes;
