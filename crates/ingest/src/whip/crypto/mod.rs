//! Cryptography for str0m. Each backend that comes with it needs OpenSSL or compiles AWS-LC, even the one that is named
//! for Rust, which makes its certificates so. This one joins it to ring, RustCrypto and rcgen.

mod dtls;
mod srtp;

use std::io;
use std::sync::Arc;

use ring::rand::{SecureRandom, SystemRandom};
use ring::{digest, hmac};
use str0m::RtcConfig;
use str0m::crypto::{CryptoProvider, Sha1HmacProvider, Sha256Provider};

#[derive(Debug)]
struct Backend;

/// A configuration with this backend and a new certificate.
pub(super) fn rtc_config() -> io::Result<RtcConfig> {
    let provider = CryptoProvider {
        srtp_provider: &Backend,
        sha1_hmac_provider: &Backend,
        sha256_provider: &Backend,
        dtls_provider: &Backend,
    };
    let certificate = dtls::certificate().map_err(io::Error::other)?;
    Ok(RtcConfig::new().set_crypto_provider(Arc::new(provider)).set_dtls_cert(certificate))
}

/// 128 bits that nobody can guess, in hexadecimal. The generator behind str0m's own ICE passwords is not secure.
pub(super) fn random_token() -> io::Result<String> {
    let mut bytes = [0; 16];
    SystemRandom::new().fill(&mut bytes).map_err(|_| io::Error::other("the system gives no random numbers"))?;
    Ok(format!("{:032x}", u128::from_be_bytes(bytes)))
}

pub(super) fn sha1_key(key: &[u8]) -> hmac::Key {
    hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, key)
}

pub(super) fn sha1_hmac(key: &[u8], parts: &[&[u8]]) -> [u8; 20] {
    let mut context = hmac::Context::with_key(&sha1_key(key));
    parts.iter().for_each(|part| context.update(part));
    let tag = context.sign();
    std::array::from_fn(|at| tag.as_ref()[at])
}

impl Sha1HmacProvider for Backend {
    fn sha1_hmac(&self, key: &[u8], parts: &[&[u8]]) -> [u8; 20] {
        sha1_hmac(key, parts)
    }
}

impl Sha256Provider for Backend {
    fn sha256(&self, data: &[u8]) -> [u8; 32] {
        let digest = digest::digest(&digest::SHA256, data);
        std::array::from_fn(|at| digest.as_ref()[at])
    }
}
