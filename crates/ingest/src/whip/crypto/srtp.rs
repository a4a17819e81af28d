//! SRTP's ciphers: AES-GCM (RFC 7714), which browsers choose, and AES in counter mode (RFC 3711) for OBS and ffmpeg.

use aes::cipher::{BlockEncrypt, InnerIvInit, KeyInit, StreamCipher, StreamCipherCoreWrapper};
use aes::{Aes128, Aes256};
use ring::aead::{AES_128_GCM, AES_256_GCM, Aad, Algorithm, LessSafeKey, Nonce, UnboundKey};
use str0m::crypto::{
    AeadAes128GcmCipher, AeadAes256GcmCipher, Aes128CmSha1_80Cipher, CryptoError, SrtpProvider, SupportedAeadAes128Gcm,
    SupportedAeadAes256Gcm, SupportedAes128CmSha1_80,
};

use super::Backend;

type Outcome<T = ()> = Result<T, CryptoError>;

impl SrtpProvider for Backend {
    fn aes_128_cm_sha1_80(&self) -> &'static dyn SupportedAes128CmSha1_80 {
        &Backend
    }

    fn aead_aes_128_gcm(&self) -> &'static dyn SupportedAeadAes128Gcm {
        &Backend
    }

    fn aead_aes_256_gcm(&self) -> &'static dyn SupportedAeadAes256Gcm {
        &Backend
    }

    fn srtp_aes_128_ecb_round(&self, key: &[u8], block: &[u8], output: &mut [u8]) {
        Aes128::new(key.into()).encrypt_block_b2b(block.into(), (&mut output[..block.len()]).into());
    }

    fn srtp_aes_256_ecb_round(&self, key: &[u8], block: &[u8], output: &mut [u8]) {
        Aes256::new(key.into()).encrypt_block_b2b(block.into(), (&mut output[..block.len()]).into());
    }
}

#[derive(Debug)]
struct CounterMode(Aes128);

impl SupportedAes128CmSha1_80 for Backend {
    fn create_cipher(&self, key: [u8; 16], _: bool) -> Box<dyn Aes128CmSha1_80Cipher> {
        Box::new(CounterMode(Aes128::new(&key.into())))
    }
}

impl Aes128CmSha1_80Cipher for CounterMode {
    fn encrypt(&mut self, iv: &[u8; 16], input: &[u8], output: &mut [u8]) -> Outcome {
        let core = ctr::CtrCore::<_, ctr::flavors::Ctr128BE>::inner_iv_init(&self.0, iv.into());
        let output = output.get_mut(..input.len()).ok_or_else(failure)?;
        StreamCipherCoreWrapper::from_core(core).apply_keystream_b2b(input, output).map_err(|_| failure())
    }

    fn decrypt(&mut self, iv: &[u8; 16], input: &[u8], output: &mut [u8]) -> Outcome {
        self.encrypt(iv, input, output)
    }
}

/// `None` if the key does not fit the algorithm. Then nothing can be sealed or opened.
#[derive(Debug)]
struct Gcm(Option<LessSafeKey>);

impl Gcm {
    fn new(algorithm: &'static Algorithm, key: &[u8]) -> Self {
        Self(UnboundKey::new(algorithm, key).ok().map(LessSafeKey::new))
    }

    fn seal(&self, iv: &[u8; 12], header: &[u8], input: &[u8], output: &mut [u8]) -> Option<usize> {
        let (mut sealed, nonce) = (input.to_vec(), Nonce::assume_unique_for_key(*iv));
        self.0.as_ref()?.seal_in_place_append_tag(nonce, Aad::from(header), &mut sealed).ok()?;
        copy(&sealed, output)
    }

    fn open(&self, iv: &[u8; 12], headers: &[&[u8]], input: &[u8], output: &mut [u8]) -> Option<usize> {
        let (mut sealed, nonce) = (input.to_vec(), Nonce::assume_unique_for_key(*iv));
        copy(self.0.as_ref()?.open_in_place(nonce, Aad::from(headers.concat()), &mut sealed).ok()?, output)
    }
}

/// str0m has a pair of traits for each length of key, alike but for their names.
macro_rules! gcm {
    ($supported:ident, $cipher:ident, $algorithm:ident, $key_bytes:literal) => {
        impl $supported for Backend {
            fn create_cipher(&self, key: [u8; $key_bytes], _: bool) -> Box<dyn $cipher> {
                Box::new(Gcm::new(&$algorithm, &key))
            }
        }

        impl $cipher for Gcm {
            fn encrypt(&mut self, iv: &[u8; 12], header: &[u8], input: &[u8], output: &mut [u8]) -> Outcome {
                self.seal(iv, header, input, output).map(drop).ok_or_else(failure)
            }

            fn decrypt(&mut self, iv: &[u8; 12], headers: &[&[u8]], input: &[u8], output: &mut [u8]) -> Outcome<usize> {
                self.open(iv, headers, input, output).ok_or_else(failure)
            }
        }
    };
}

gcm!(SupportedAeadAes128Gcm, AeadAes128GcmCipher, AES_128_GCM, 16);
gcm!(SupportedAeadAes256Gcm, AeadAes256GcmCipher, AES_256_GCM, 32);

fn copy(bytes: &[u8], output: &mut [u8]) -> Option<usize> {
    output.get_mut(..bytes.len())?.copy_from_slice(bytes);
    Some(bytes.len())
}

fn failure() -> CryptoError {
    CryptoError::Other("the packet does not fit its key or its buffer".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// RFC 3711, appendix B.2.
    #[test]
    fn counter_mode_gives_the_published_keystream() {
        let (key, iv) = (0x2b7e151628aed2a6abf7158809cf4f3c_u128, 0xf0f1f2f3f4f5f6f7f8f9fafbfcfd0000_u128);
        let mut stream = [0; 32];
        let mut cipher = Backend.aes_128_cm_sha1_80().create_cipher(key.to_be_bytes(), true);
        cipher.encrypt(&iv.to_be_bytes(), &[0; 32], &mut stream).unwrap();
        let published = [0xe03ead0935c95e80e166b16dd92b4eb4_u128, 0xd23513162b02d0f72a43a2fe4a5f97ab];
        assert_eq!(stream[..], published.map(u128::to_be_bytes).concat());
    }
}
