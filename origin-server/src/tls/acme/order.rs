//! One order for a certificate. The origin proves its name over TLS (RFC 8737), so it needs no port but its own.

use std::error::Error;
use std::sync::Arc;

use instant_acme::{
    AuthorizationStatus, ChallengeType, Identifier, NewAccount, NewOrder, Order, OrderStatus, RetryPolicy,
};
use rcgen::{CertificateParams, CustomExtension, KeyPair};
use tracing_mutex::parkinglot::Mutex;
use wtransport::tls::rustls::pki_types::PrivatePkcs8KeyDer;
use wtransport::tls::rustls::sign::CertifiedKey;

use super::backoff::Attempt;
use super::{Acme, client};
use crate::tls::served::{Served, provider};

const ACCOUNT_FILE: &str = "account.json";

pub(super) type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// Gives the key and the chain in PEM, or else the cause with the causes behind it.
pub(super) async fn place(acme: &Acme, served: &Served, attempt: &Arc<Mutex<Attempt>>) -> Result<String, String> {
    complete(acme, served, attempt).await.map_err(|cause| {
        let causes = std::iter::successors(Some(&*cause as &dyn Error), |&cause| cause.source());
        causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
    })
}

async fn complete(acme: &Acme, served: &Served, attempt: &Arc<Mutex<Attempt>>) -> Fallible<String> {
    let mut order = begin(acme, attempt).await?;
    let mut authorizations = order.authorizations();
    while let Some(mut authorization) = authorizations.next().await.transpose()? {
        if authorization.status == AuthorizationStatus::Pending {
            let mut challenge = authorization.challenge(ChallengeType::TlsAlpn01).ok_or("it offers no TLS-ALPN-01")?;
            served.set_proof(Some(proof(&acme.name, challenge.key_authorization().digest().as_ref())?));
            challenge.set_ready().await?;
        }
    }
    if order.poll_ready(&RetryPolicy::default()).await? != OrderStatus::Ready {
        return Err(complaint(&mut order).await.unwrap_or("it did not accept the proof".into()).into());
    }
    let key = order.finalize().await?;
    Ok(key + &order.poll_certificate(&RetryPolicy::default()).await?)
}

/// With the account that is kept, unless the authority has forgotten it.
async fn begin(acme: &Acme, attempt: &Arc<Mutex<Attempt>>) -> Fallible<Order> {
    let (options, names) = (&acme.options, [Identifier::Dns(acme.name.clone())]);
    let client = || client::account(options.acme_root.as_deref(), attempt);
    if let Some(credentials) = acme.kept(ACCOUNT_FILE).and_then(|json| serde_json::from_slice(&json).ok()) {
        match client()?.from_credentials(credentials).await?.new_order(&NewOrder::new(&names)).await {
            Err(instant_acme::Error::Api(problem))
                if problem.r#type.as_ref().is_some_and(|kind| kind.ends_with(":accountDoesNotExist")) => {}
            outcome => return Ok(outcome?),
        }
    }
    let contact = options.acme_email.as_ref().map(|address| format!("mailto:{address}"));
    let contact = contact.as_deref();
    let new = NewAccount { contact: contact.as_slice(), terms_of_service_agreed: true, only_return_existing: false };
    let (account, credentials) = client()?.create(&new, options.acme_directory.to_string(), None).await?;
    acme.keep(ACCOUNT_FILE, &serde_json::to_vec(&credentials)?)?;
    Ok(account.new_order(&NewOrder::new(&names)).await?)
}

fn proof(name: &str, digest: &[u8]) -> Fallible<CertifiedKey> {
    let (key, mut fields) = (KeyPair::generate()?, CertificateParams::new([name.to_owned()])?);
    fields.custom_extensions = vec![CustomExtension::new_acme_identifier(digest)];
    let signer = provider().key_provider.load_private_key(PrivatePkcs8KeyDer::from(key.serialize_der()).into())?;
    Ok(CertifiedKey::new(vec![fields.self_signed(&key)?.der().clone()], signer))
}

/// What the authority says went wrong when it called.
async fn complaint(order: &mut Order) -> Option<String> {
    let mut authorizations = order.authorizations();
    let mut authorization = authorizations.next().await?.ok()?;
    let challenges = &authorization.refresh().await.ok()?.challenges;
    challenges.iter().find_map(|challenge| challenge.error.as_ref()).map(ToString::to_string)
}
