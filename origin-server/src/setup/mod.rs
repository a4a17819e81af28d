//! How an origin is set up: where its settings come from, and how viewers reach it.

pub(crate) mod config;
mod reach;
mod site;

pub(crate) use self::reach::{Reach, ReachOptions};
pub(crate) use self::site::Site;

/// A fault in the set-up.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum Error {
    #[error("{0} is shorter than 32 bytes, so it could be guessed; make one with `openssl rand -hex 32`")]
    ShortSecret(&'static str),
    #[error("there is no secret to sign with; give the origin's --token-secret, or its --config")]
    NoSecret,
    #[error("cannot sign a token ({0}); check --token-secret")]
    Signing(jsonwebtoken::errors::Error),
}
