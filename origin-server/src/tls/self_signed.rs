//! Self-signed certificates, which browsers accept by their hash if they are ECDSA and valid for at most 14 days.
//!
//! The next one is published beside the current one, so that a hash that a page holds outlives a rotation.

use std::sync::Arc;

use time::{Duration, OffsetDateTime};
use tracing_mutex::parkinglot::Mutex;
use wtransport::Identity;
use wtransport::quinn::crypto::ServerConfig;
use wtransport::tls::rustls::pki_types::PrivatePkcs8KeyDer;
use wtransport::tls::rustls::sign::{CertifiedKey, SingleCertAndKey};

use super::served::{for_quic, provider};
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
pub(super) struct SelfSigned(Mutex<[Certificate; 2]>);

impl Certificate {
    fn issue(now: OffsetDateTime) -> Result<Self> {
        let identity = Identity::self_signed_builder()
            .subject_alt_names(["localhost", "127.0.0.1", "::1"])
            .validity_period(now - VALID_BEFORE_ISSUE, now + VALID_AFTER_ISSUE)
            .build()
            .map_err(|cause| Error::Certificate(cause.to_string()))?;
        let digests = identity.certificate_chain().as_slice().iter().map(|certificate| *certificate.hash().as_ref());
        let hash = digests.flatten().map(|byte| format!("{byte:02x}")).collect();
        let chain = identity.certificate_chain().as_slice().iter().map(|certificate| certificate.der().to_vec().into());
        let key = PrivatePkcs8KeyDer::from(identity.private_key().secret_der().to_vec());
        let key = CertifiedKey::from_der(chain.collect(), key.into(), &provider());
        let key = key.map_err(|cause| Error::Certificate(cause.to_string()))?;
        Ok(Self { issued: now, hash, tls: for_quic(Arc::new(SingleCertAndKey::from(key)))? })
    }
}

impl SelfSigned {
    pub fn new() -> Result<Self> {
        let now = OffsetDateTime::now_utc();
        Ok(Self(Mutex::new([Certificate::issue(now)?, Certificate::issue(now)?])))
    }

    /// The hashes of the current certificate and the next.
    pub fn hashes(&self) -> Result<[String; 2]> {
        Ok(self.at(OffsetDateTime::now_utc())?.map(|certificate| certificate.hash))
    }

    pub fn current(&self) -> Result<Arc<dyn ServerConfig>> {
        self.at(OffsetDateTime::now_utc()).map(|[current, _]| current.tls)
    }

    fn at(&self, now: OffsetDateTime) -> Result<[Certificate; 2]> {
        let mut pair = self.0.lock();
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
        let (certificates, start) = (SelfSigned::new().unwrap(), OffsetDateTime::now_utc());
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
        let (certificates, start) = (SelfSigned::new().unwrap(), OffsetDateTime::now_utc());
        for now in [start + Duration::days(100), start - Duration::days(100)] {
            assert_eq!(certificates.at(now).unwrap()[0].issued, now);
        }
    }
}
