//! Faults in how an origin is set up.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

/// A fault in the set-up.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum SetupError {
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
    #[error("cannot listen on {address} ({cause}); choose another address with --metrics-listen")]
    MetricsListen { address: SocketAddr, cause: io::Error },
    #[error("checks that failed: {0}; each line marked FAIL says how to mend it")]
    Unhealthy(usize),
}

/// A failure to take a live feed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum LiveError {
    #[error("{0}")]
    Flags(String),
    #[error("cannot listen on {address} ({cause}); choose another address with {flag}")]
    Listen { flag: &'static str, address: SocketAddr, cause: io::Error },
    #[error("cannot record in {} ({cause}); allow writing there, or choose another --record", path.display())]
    Record { path: PathBuf, cause: io::Error },
}
