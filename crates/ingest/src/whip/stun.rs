//! ICE's connectivity checks (RFC 8445): STUN binding requests, which name their session and prove its password.

use ring::hmac;

use super::crypto::{sha1_hmac, sha1_key};

const BINDING_REQUEST: [u8; 2] = [0, 1];
const HEADER_BYTES: usize = 20;
const USERNAME: u16 = 0x06;
const MESSAGE_INTEGRITY: u16 = 0x08;
const PRIORITY: u16 = 0x24;
const SIGNATURE_BYTES: u16 = 20;

pub(super) struct Check<'a> {
    /// All that comes before MESSAGE-INTEGRITY.
    signed: &'a [u8],
    signature: &'a [u8],
    username: &'a str,
    has_priority: bool,
}

impl<'a> Check<'a> {
    pub fn parse(datagram: &'a [u8]) -> Option<Self> {
        let mut rest = datagram.get(HEADER_BYTES..).filter(|_| datagram.starts_with(&BINDING_REQUEST))?;
        let (mut username, mut has_priority) = (None, false);
        loop {
            let signed = &datagram[..datagram.len() - rest.len()];
            let (&[a, b, c, d], after) = rest.split_first_chunk()?;
            let value = after.get(..u16::from_be_bytes([c, d]).into())?;
            match u16::from_be_bytes([a, b]) {
                USERNAME => username = str::from_utf8(value).ok(),
                PRIORITY => has_priority = true,
                MESSAGE_INTEGRITY => {
                    return Some(Self { signed, signature: value, username: username?, has_priority });
                }
                _ => {}
            }
            rest = after.get(value.len().next_multiple_of(4)..)?;
        }
    }

    /// The origin's half of the username.
    pub fn ufrag(&self) -> &'a str {
        self.username.split(':').next().unwrap_or_default()
    }

    pub fn is_signed_with(&self, password: &str) -> bool {
        hmac::verify(&sha1_key(password.as_bytes()), &self.to_sign(&[]), self.signature).is_ok()
    }

    /// ffmpeg 8.0 leaves out PRIORITY, without which str0m drops a check. This is the check with one, if it has none.
    pub fn with_priority(&self, password: &str) -> Option<Vec<u8>> {
        (!self.has_priority).then(|| {
            let message = self.to_sign(&[PRIORITY, 4, 0, 1].map(u16::to_be_bytes).concat());
            let heading = [MESSAGE_INTEGRITY, SIGNATURE_BYTES].map(u16::to_be_bytes).concat();
            [&message, &heading, &sha1_hmac(password.as_bytes(), &[&message])[..]].concat()
        })
    }

    /// With `more` attributes. Its header gives the length as if the message ended with the signature.
    fn to_sign(&self, more: &[u8]) -> Vec<u8> {
        let length = (self.signed.len() - HEADER_BYTES + more.len()) as u16 + 4 + SIGNATURE_BYTES;
        [&BINDING_REQUEST, &length.to_be_bytes(), &self.signed[4..], more].concat()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use str0m::ice::{StunMessage, StunMessageBuilder, TransId};

    use super::*;

    fn check_without_priority(transaction: TransId) -> Vec<u8> {
        let check = StunMessageBuilder::new().binding().request().username("ours:theirs").use_candidate();
        let mut bytes = vec![0; 200];
        let length = check.build(transaction).to_bytes(Some(b"secret"), &mut bytes, sha1_hmac).unwrap();
        bytes[..length].to_vec()
    }

    #[test]
    fn a_check_without_a_priority_is_made_one_that_str0m_takes() {
        let transaction = TransId::new();
        let bytes = check_without_priority(transaction);
        let check = Check::parse(&bytes).unwrap();
        assert!(check.ufrag() == "ours" && check.is_signed_with("secret") && !check.is_signed_with("guess"));
        let mended = check.with_priority("secret").unwrap();
        let message = StunMessage::parse(&mended).unwrap();
        assert!(message.verify(b"secret", sha1_hmac) && message.use_candidate() && message.trans_id() == transaction);
        assert_eq!(Check::parse(&mended).unwrap().with_priority("secret"), None);
    }

    proptest! {
        #[test]
        fn a_damaged_check_is_not_signed(at in 4..64usize, flip in 1..=255u8, length in 0..100usize) {
            let mut bytes = check_without_priority(TransId::new());
            bytes[at] ^= flip;
            bytes.truncate(length);
            prop_assert!(!Check::parse(&bytes).is_some_and(|check| check.is_signed_with("secret")));
        }
    }
}
