//! How an origin is set up: where its settings come from, and how viewers reach it.

pub(crate) mod config;
mod limits;
mod reach;
mod site;

use std::io;
use std::path::PathBuf;

pub(crate) use self::limits::ConnectionLimits;
pub(crate) use self::reach::{Reach, ReachOptions};
pub(crate) use self::site::{Site, from_this_machine};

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
    #[error("cannot use {} ({cause}); check {flag}, and this user's permissions", path.display())]
    File { path: PathBuf, flag: &'static str, cause: io::Error },
    #[error("cannot use {} with {}, as {cause}; check --tls-cert and --tls-key", chain.display(), key.display())]
    BadCertificate { chain: PathBuf, key: PathBuf, cause: &'static str },
    #[error("--acme needs a name to certify; give a --public-url such as https://video.example.com")]
    NoDomain,
    #[error("there is no state folder because HOME is not set; name one with --acme-state DIR")]
    NoStateFolder,
    #[error("checks that failed: {0}; each line marked FAIL says how to mend it")]
    Unhealthy(usize),
}
