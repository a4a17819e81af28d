//! The certificate that each handshake is given, which can change while the origin runs, and TLS's settings.

use std::sync::Arc;

use tracing_mutex::parkinglot::RwLock;
use wtransport::quinn::crypto;
use wtransport::quinn::crypto::rustls::QuicServerConfig;
use wtransport::tls::WEBTRANSPORT_ALPN;
use wtransport::tls::rustls::crypto::CryptoProvider;
use wtransport::tls::rustls::crypto::ring::{self, kx_group};
use wtransport::tls::rustls::server::{ClientHello, ResolvesServerCert};
use wtransport::tls::rustls::sign::CertifiedKey;
use wtransport::tls::rustls::{self, ServerConfig};

use super::signed::Signed;
use crate::{Error, Result};

/// The protocol in which an authority checks that the origin has its name (RFC 8737).
const ACME_ALPN: &[u8] = b"acme-tls/1";

#[derive(Debug, Default)]
pub(super) struct Served {
    certificate: RwLock<Option<Arc<Signed>>>,
    proof: RwLock<Option<Arc<CertifiedKey>>>,
}

impl Served {
    pub fn certificate(&self) -> Option<Arc<Signed>> {
        self.certificate.read().clone()
    }

    pub fn install(&self, signed: Signed) {
        *self.certificate.write() = Some(Arc::new(signed));
    }

    /// What to show an authority, while it is checking.
    pub fn set_proof(&self, proof: Option<CertifiedKey>) {
        *self.proof.write() = proof.map(Arc::new);
    }
}

impl ResolvesServerCert for Served {
    fn resolve(&self, hello: ClientHello) -> Option<Arc<CertifiedKey>> {
        if hello.alpn().is_some_and(|offered| offered.eq([ACME_ALPN])) {
            return self.proof.read().clone();
        }
        self.certificate().map(|signed| signed.key.clone())
    }
}

pub(super) fn provider() -> CryptoProvider {
    #[allow(deprecated, reason = "ring has no post-quantum key exchange")]
    let mut provider = ring::default_provider();
    // Given the choice, rustls asks for P-384. Browsers send no key share for that, so it would cost a round trip.
    provider.kx_groups = vec![kx_group::X25519, kx_group::SECP256R1];
    provider
}

pub(super) fn for_https(certificates: Arc<dyn ResolvesServerCert>) -> Result<tokio_rustls::TlsAcceptor> {
    Ok(Arc::new(settings(certificates, rustls::DEFAULT_VERSIONS, &[b"http/1.1", ACME_ALPN])?).into())
}

pub(super) fn for_quic(certificates: Arc<dyn ResolvesServerCert>) -> Result<Arc<dyn crypto::ServerConfig>> {
    let settings = settings(certificates, &[&rustls::version::TLS13], &[WEBTRANSPORT_ALPN])?;
    Ok(Arc::new(QuicServerConfig::try_from(settings).map_err(|cause| Error::Certificate(cause.to_string()))?))
}

fn settings(
    certificates: Arc<dyn ResolvesServerCert>,
    versions: &[&'static rustls::SupportedProtocolVersion],
    protocols: &[&[u8]],
) -> Result<ServerConfig> {
    let builder = ServerConfig::builder_with_provider(Arc::new(provider())).with_protocol_versions(versions);
    let builder = builder.map_err(|cause| Error::Certificate(cause.to_string()))?;
    let mut settings = builder.with_no_client_auth().with_cert_resolver(certificates);
    settings.alpn_protocols = protocols.iter().map(|protocol| protocol.to_vec()).collect();
    Ok(settings)
}
