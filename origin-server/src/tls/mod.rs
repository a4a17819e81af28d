//! The origin's certificates: the operator's own, or one from an ACME authority, or else a self-signed one.

mod acme;
mod files;
mod self_signed;
mod served;
mod signed;

use std::future::pending;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use time::OffsetDateTime;
use tokio_rustls::TlsAcceptor;
use wtransport::quinn::crypto::ServerConfig;

use self::acme::{Acme, AcmeOptions};
use self::files::Files;
use self::self_signed::SelfSigned;
use self::served::Served;
use self::signed::Signed;
use crate::Result;
use crate::config::Site;

#[derive(Args)]
#[command(next_help_heading = "TLS")]
pub(crate) struct TlsOptions {
    /// A certificate chain in PEM, for HTTPS and WebTransport. It is read again whenever it changes
    #[arg(long, value_name = "FILE", requires = "tls_key", conflicts_with = "acme")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    #[command(flatten)]
    authority: AcmeOptions,
    /// Keep the self-signed certificate for WebTransport, where Chromium takes none from a private authority
    #[arg(long)]
    self_signed_webtransport: bool,
}

enum Source {
    Files(Files),
    Acme(Acme),
}

pub(crate) struct Certificates {
    self_signed: SelfSigned,
    source: Option<Source>,
    served: Arc<Served>,
    https: TlsAcceptor,
    /// For WebTransport with the signed certificate, unless the operator wants the self-signed one there.
    quic: Option<Arc<dyn ServerConfig>>,
}

impl TlsOptions {
    /// Reads what certificate there is. None is asked for until [`Certificates::renew`] runs.
    pub fn open(&self, public: Option<&Site>) -> Result<Certificates> {
        let served = Arc::new(Served::default());
        let source = match self.tls_cert.clone().zip(self.tls_key.clone()) {
            Some((chain, key)) => Some(Source::Files(Files::open(chain, key, &served)?)),
            None => self.authority.open(public, &served)?.map(Source::Acme),
        };
        let quic = (!self.self_signed_webtransport).then(|| served::for_quic(served.clone())).transpose()?;
        let https = served::for_https(served.clone())?;
        Ok(Certificates { self_signed: SelfSigned::new()?, source, served, https, quic })
    }
}

impl Certificates {
    /// Keeps the signed certificate fresh, for ever. Open connections never notice a change.
    pub async fn renew(&self) {
        match &self.source {
            Some(Source::Files(files)) => files.watch(&self.served).await,
            Some(Source::Acme(acme)) => acme.keep_fresh(&self.served).await,
            None => pending().await,
        }
    }

    pub fn serves_https(&self) -> bool {
        self.source.is_some()
    }

    pub fn acceptor(&self) -> Option<&TlsAcceptor> {
        self.serves_https().then_some(&self.https)
    }

    /// For the next WebTransport connection.
    pub fn current(&self) -> Result<Arc<dyn ServerConfig>> {
        self.signed_quic().map_or_else(|| self.self_signed.current(), Ok)
    }

    /// What a browser must pin. Empty if it is to check WebTransport's certificate as it does any other.
    pub fn hashes(&self) -> Result<Vec<String>> {
        if self.signed_quic().is_some() { Ok(Vec::new()) } else { self.self_signed.hashes().map(Vec::from) }
    }

    /// The operator's certificate, or the authority's once there is one.
    pub fn signed(&self) -> Option<Arc<Signed>> {
        self.served.certificate()
    }

    pub fn expiry(&self) -> Option<OffsetDateTime> {
        self.signed().map(|signed| signed.expires)
    }

    /// Why no browser could use HTTPS now.
    pub fn fault(&self) -> Option<&'static str> {
        match self.expiry() {
            None => self.serves_https().then_some("there is no certificate yet"),
            Some(expiry) => (expiry < OffsetDateTime::now_utc()).then_some("the certificate has expired"),
        }
    }

    fn signed_quic(&self) -> Option<Arc<dyn ServerConfig>> {
        self.signed().and(self.quic.clone())
    }
}
