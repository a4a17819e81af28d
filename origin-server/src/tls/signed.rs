//! A certificate that an authority has signed, with its key.

use std::sync::Arc;

use time::OffsetDateTime;
use wtransport::tls::rustls::Error;
use wtransport::tls::rustls::client::verify_server_name;
use wtransport::tls::rustls::pki_types::pem::PemObject;
use wtransport::tls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use wtransport::tls::rustls::server::ParsedCertificate;
use wtransport::tls::rustls::sign::CertifiedKey;

use super::served::provider;

#[derive(Debug)]
pub(crate) struct Signed {
    pub key: Arc<CertifiedKey>,
    pub issued: OffsetDateTime,
    pub expires: OffsetDateTime,
}

impl Signed {
    /// Both are PEM, and may be the same text. An error repeats nothing of either.
    pub fn parse(chain: &[u8], key: &[u8]) -> Result<Self, &'static str> {
        let chain: Vec<_> = CertificateDer::pem_slice_iter(chain).collect::<Result<_, _>>().unwrap_or_default();
        let leaf = chain.first().and_then(|leaf| x509_parser::parse_x509_certificate(leaf).ok());
        let validity = leaf.ok_or("there is no whole certificate in PEM")?.1.validity().clone();
        let key = PrivateKeyDer::from_pem_slice(key).map_err(|_| "there is no unencrypted private key in PEM")?;
        let key = CertifiedKey::from_der(chain, key, &provider()).map_err(|cause| match cause {
            Error::InconsistentKeys(_) => "the key is not that of the first certificate",
            Error::InvalidCertificate(_) => "the first certificate is not one for a web server",
            _ => "the key is not RSA of 2048 bits or more, ECDSA or Ed25519",
        })?;
        let [issued, expires] = [validity.not_before, validity.not_after].map(|time| time.to_datetime());
        Ok(Self { key: Arc::new(key), issued, expires })
    }

    /// Whether it is valid for this name or address.
    pub fn is_for(&self, host: &str) -> bool {
        let leaf = self.key.end_entity_cert().and_then(ParsedCertificate::try_from);
        leaf.ok()
            .zip(ServerName::try_from(host).ok())
            .is_some_and(|(leaf, name)| verify_server_name(&leaf, &name).is_ok())
    }
}
