//! Self-signed certificates, which browsers accept by their hash if they are ECDSA and valid for at most 14 days.
//!
//! The next one is published beside the current one, so that a hash that a page holds outlives a rotation.

use std::sync::{Arc, Mutex, PoisonError};

use time::{Duration, OffsetDateTime};
use wtransport::Identity;
use wtransport::quinn::crypto::ServerConfig;
use wtransport::quinn::crypto::rustls::QuicServerConfig;
use wtransport::tls::rustls::crypto::ring::{self, kx_group};
use wtransport::tls::rustls::pki_types::PrivatePkcs8KeyDer;
use wtransport::tls::{WEBTRANSPORT_ALPN, rustls};

use crate::{Error, Result};

/// A certificate is published for one or two of these, and then used for one.
const ROTATION: Duration = Duration::days(3);
/// Its validity reaches at least two days beyond its use at both ends, for viewers whose clocks are wrong.
const VALID_BEFORE_ISSUE: Duration = Duration::days(2);
const VALID_AFTER_ISSUE: Duration = Duration::days(11);

#[derive(Clone)]
struct Certificate {
    issued: OffsetDateTime,
    /// SHA-256, in hexadecimal.
    hash: String,
    tls: Arc<dyn ServerConfig>,
}

/// The current certificate and the next. They rotate on use and by the calendar, which a suspended machine follows.
pub(crate) struct Certificates(Mutex<[Certificate; 2]>);

impl Certificate {
    fn issue(now: OffsetDateTime) -> Result<Self> {
        let identity = Identity::self_signed_builder()
            .subject_alt_names(["localhost", "127.0.0.1", "::1"])
            .validity_period(now - VALID_BEFORE_ISSUE, now + VALID_AFTER_ISSUE)
            .build()
            .map_err(|cause| Error::Certificate(cause.to_string()))?;
        let digests = identity.certificate_chain().as_slice().iter().map(|certificate| *certificate.hash().as_ref());
        let hash = digests.flatten().map(|byte| format!("{byte:02x}")).collect();
        let tls = tls_config(&identity).map_err(|cause| Error::Certificate(cause.to_string()))?;
        Ok(Self { issued: now, hash, tls: Arc::new(tls) })
    }
}

fn tls_config(identity: &Identity) -> std::result::Result<QuicServerConfig, Box<dyn std::error::Error>> {
    // Given the choice, rustls asks for P-384. Browsers send no key share for that, so it would cost a round trip.
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, and what is streamed is public")]
    let mut provider = ring::default_provider();
    provider.kx_groups = vec![kx_group::X25519, kx_group::SECP256R1];
    let chain = identity.certificate_chain().as_slice().iter().map(|certificate| certificate.der().to_vec().into());
    let key = PrivatePkcs8KeyDer::from(identity.private_key().secret_der().to_vec());
    let mut tls = rustls::ServerConfig::builder_with_provider(Arc::new(provider))
        .with_protocol_versions(&[&rustls::version::TLS13])?
        .with_no_client_auth()
        .with_single_cert(chain.collect(), key.into())?;
    tls.alpn_protocols = vec![WEBTRANSPORT_ALPN.to_vec()];
    Ok(tls.try_into()?)
}

impl Certificates {
    pub fn new() -> Result<Self> {
        let now = OffsetDateTime::now_utc();
        Ok(Self(Mutex::new([Certificate::issue(now)?, Certificate::issue(now)?])))
    }

    /// The hashes of the current certificate and the next.
    pub fn hashes(&self) -> Result<[String; 2]> {
        Ok(self.at(OffsetDateTime::now_utc())?.map(|certificate| certificate.hash))
    }

    pub(super) fn current(&self) -> Result<Arc<dyn ServerConfig>> {
        self.at(OffsetDateTime::now_utc()).map(|[current, _]| current.tls)
    }

    fn at(&self, now: OffsetDateTime) -> Result<[Certificate; 2]> {
        let mut pair = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let age = now - pair[1].issued;
        if age >= ROTATION * 2 || age < -VALID_BEFORE_ISSUE / 2 {
            *pair = [Certificate::issue(now)?, Certificate::issue(now)?];
        } else if age >= ROTATION {
            *pair = [pair[1].clone(), Certificate::issue(now)?];
        }
        Ok(pair.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_certificate_in_use_was_published_before_and_is_far_from_expiry() {
        assert!(VALID_BEFORE_ISSUE + VALID_AFTER_ISSUE <= Duration::days(14));
        let (certificates, start) = (Certificates::new().unwrap(), OffsetDateTime::now_utc());
        let mut published = certificates.hashes().unwrap();
        for now in (0..60).map(|day| start + Duration::days(day)) {
            let [current, next] = certificates.at(now).unwrap();
            assert!(published.contains(&current.hash));
            assert!(current.issued + VALID_AFTER_ISSUE - now >= Duration::days(2));
            published = [current.hash, next.hash];
        }
    }

    #[test]
    fn a_jump_of_the_calendar_either_way_gives_a_valid_certificate() {
        let (certificates, start) = (Certificates::new().unwrap(), OffsetDateTime::now_utc());
        for now in [start + Duration::days(100), start - Duration::days(100)] {
            assert_eq!(certificates.at(now).unwrap()[0].issued, now);
        }
    }
}
