//! JSON Web Tokens (RFC 7519) under HS256, so that any site's back end can make them with its usual library.

use std::time::{Duration, SystemTime};

use clap::Args;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde::{Deserialize, Serialize};

use super::{Denied, hs256};
use crate::error::SetupError;

/// As long as the hash, as RFC 7518 demands.
const MIN_SECRET_BYTES: usize = 32;

#[derive(Args)]
pub(crate) struct SecretOptions {
    /// The secret that signs tokens, of 32 bytes or more. With it, every title needs a token
    #[arg(long, value_name = "SECRET")]
    token_secret: Option<String>,
    /// The secret before that one, whose tokens are still taken
    #[arg(long, value_name = "SECRET", requires = "token_secret")]
    old_token_secret: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Claims {
    #[serde(skip_serializing_if = "Option::is_none")]
    title: Option<String>,
    /// A claim of its own, so that no title's name can stand for all.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    all: bool,
    /// Seconds since 1970. Some libraries write a fraction.
    exp: serde_json::Number,
}

pub(super) struct Keys {
    accepted: Vec<DecodingKey>,
    validation: Validation,
}

impl SecretOptions {
    /// A token for `title`, or with `None` for all titles.
    pub fn sign(&self, title: Option<String>, lifetime: Duration) -> Result<String, SetupError> {
        hs256::install();
        let key = EncodingKey::from_secret(self.secrets()?.first().ok_or(SetupError::NoSecret)?);
        let key = key.map_err(SetupError::Signing)?;
        let claims = Claims { all: title.is_none(), title, exp: (since_1970() + lifetime).as_secs().into() };
        jsonwebtoken::encode(&Header::new(Algorithm::HS256), &claims, &key).map_err(SetupError::Signing)
    }

    pub(super) fn keys(&self) -> Result<Option<Keys>, SetupError> {
        hs256::install();
        let accepted = self.secrets()?.into_iter().map(DecodingKey::from_secret);
        let accepted: Vec<_> = accepted.collect::<Result<_, _>>().map_err(SetupError::Signing)?;
        let mut validation = Validation::new(Algorithm::HS256);
        // The library's leeway suits `nbf`, which a back end whose clock is ahead sets to its present.
        (validation.validate_exp, validation.validate_nbf) = (false, true);
        Ok((!accepted.is_empty()).then_some(Keys { accepted, validation }))
    }

    fn secrets(&self) -> Result<Vec<&[u8]>, SetupError> {
        let named = [("--token-secret", &self.token_secret), ("--old-token-secret", &self.old_token_secret)];
        let given = named.into_iter().filter_map(|(flag, secret)| Some((flag, secret.as_ref()?.as_bytes())));
        let is_long = |secret: &&[u8]| secret.len() >= MIN_SECRET_BYTES;
        given.map(|(flag, secret)| Some(secret).filter(is_long).ok_or(SetupError::ShortSecret(flag))).collect()
    }
}

impl Keys {
    /// How much longer `token` opens `title`, or with `None` all titles.
    pub fn check(&self, token: &str, title: Option<&str>) -> Result<Duration, Denied> {
        let readings = self.accepted.iter().map(|key| jsonwebtoken::decode::<Claims>(token, key, &self.validation));
        let mut signed =
            readings.filter(|read| !matches!(read, Err(cause) if *cause.kind() == ErrorKind::InvalidSignature));
        let claims = signed.next().and_then(Result::ok).ok_or(Denied::BadToken)?.claims;
        let left = claims.exp.as_f64().ok_or(Denied::BadToken)? - since_1970().as_secs_f64();
        match title {
            _ if left <= 0.0 => Err(Denied::Expired),
            None if !claims.all => Err(Denied::NotAllTitles),
            Some(_) if !claims.all && claims.title.as_deref() != title => Err(Denied::OtherTitle),
            _ => Ok(Duration::from_secs_f64(left.min(u32::MAX.into()))),
        }
    }
}

fn since_1970() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use base64::prelude::*;
    use proptest::prelude::*;
    use ring::hmac;
    use serde_json::{Value, json};

    use super::*;

    const SECRET: &str = "0123456789abcdef0123456789abcdef";

    fn options() -> SecretOptions {
        SecretOptions { token_secret: Some(SECRET.repeat(2)), old_token_secret: Some(SECRET.into()) }
    }

    /// Signs without the library, as another site's back end would.
    fn check((name, algorithm): (&str, hmac::Algorithm), claims: Value) -> Result<(), Denied> {
        let text =
            [json!({ "alg": name }), claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
        let tag = hmac::sign(&hmac::Key::new(algorithm, SECRET.as_bytes()), text.as_bytes());
        let token = format!("{text}.{}", BASE64_URL_SAFE_NO_PAD.encode(tag));
        options().keys().unwrap().unwrap().check(&token, Some("clip")).map(drop)
    }

    #[test]
    fn a_token_from_elsewhere_needs_hs256_an_expiry_and_its_title() {
        let soon = since_1970().as_secs_f64() + 600.5;
        for (claims, verdict) in [
            (json!({ "title": "clip", "exp": soon, "sub": "ann", "nbf": soon as u64 - 590 }), Ok(())),
            (json!({ "all": true, "exp": u64::MAX }), Ok(())),
            (json!({ "title": "clip", "exp": 1 }), Err(Denied::Expired)),
            (json!({ "title": "clip" }), Err(Denied::BadToken)),
            (json!({ "title": "clip", "exp": soon, "nbf": soon as u64 }), Err(Denied::BadToken)),
            (json!({ "title": "clip", "exp": soon, "nbf": (soon as u64).to_string() }), Err(Denied::BadToken)),
            (json!({ "title": "clip", "exp": (soon as u64).to_string() }), Err(Denied::BadToken)),
            (json!({ "title": "clip", "exp": soon, "aud": "another service" }), Err(Denied::BadToken)),
            (json!({ "title": "clip", "exp": soon, "aud": 5 }), Err(Denied::BadToken)),
            (json!({ "title": "*", "exp": soon }), Err(Denied::OtherTitle)),
            (json!({ "exp": soon }), Err(Denied::OtherTitle)),
        ] {
            assert_eq!(check(("HS256", hmac::HMAC_SHA256), claims.clone()), verdict, "{claims}");
        }
        for other in [("HS512", hmac::HMAC_SHA512), ("none", hmac::HMAC_SHA256)] {
            assert_eq!(check(other, json!({ "all": true, "exp": soon })), Err(Denied::BadToken));
        }
    }

    proptest! {
        #[test]
        fn a_token_opens_its_title_until_any_letter_changes(title: String, at: prop::sample::Index, letter in 33..127u8) {
            let keys = options().keys().unwrap().unwrap();
            let token = options().sign(Some(title.clone()), Duration::from_secs(600)).unwrap();
            let mut changed = token.clone().into_bytes();
            *at.get_mut(&mut changed) = letter;
            let changed = String::from_utf8(changed).unwrap();
            prop_assert!(keys.check(&token, Some(&title)).is_ok());
            prop_assert_eq!(keys.check(&token, None), Err(Denied::NotAllTitles));
            prop_assert_eq!(keys.check(&changed, Some(&title)).is_ok(), changed == token);
        }
    }
}
