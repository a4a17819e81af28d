//! HTTPS to the authority. The ACME library hides the headers of a refusal, so this notes its `Retry-After`.

use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use hyper::{Request, header};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use instant_acme::{Account, AccountBuilder, BodyWrapper, BytesResponse, HttpClient};
use tracing_mutex::parkinglot::Mutex;
use wtransport::tls::rustls::crypto::ring;
use wtransport::tls::rustls::pki_types::CertificateDer;
use wtransport::tls::rustls::pki_types::pem::PemObject;
use wtransport::tls::rustls::{ClientConfig, RootCertStore};

use super::backoff::Attempt;
use super::order::Fallible;

struct Noting {
    client: Client<HttpsConnector<HttpConnector>, BodyWrapper<Bytes>>,
    attempt: Arc<Mutex<Attempt>>,
}

/// It trusts `root` alone, or else what the system trusts.
pub(super) fn account(root: Option<&Path>, attempt: &Arc<Mutex<Attempt>>) -> Fallible<AccountBuilder> {
    #[allow(deprecated, reason = "ring has no post-quantum key exchange")]
    let provider = Arc::new(ring::default_provider());
    let connector = match root {
        None => HttpsConnectorBuilder::new().with_provider_and_platform_verifier(provider)?,
        Some(root) => {
            let mut roots = RootCertStore::empty();
            roots.add(CertificateDer::from_pem_file(root)?)?;
            let tls = ClientConfig::builder_with_provider(provider)
                .with_safe_default_protocol_versions()?
                .with_root_certificates(roots)
                .with_no_client_auth();
            HttpsConnectorBuilder::new().with_tls_config(tls)
        }
    };
    let client = Client::builder(TokioExecutor::new()).build(connector.https_only().enable_all_versions().build());
    Ok(Account::builder_with_http(Box::new(Noting { client, attempt: attempt.clone() })))
}

impl HttpClient for Noting {
    fn request(
        &self,
        request: Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = Result<BytesResponse, instant_acme::Error>> + Send>> {
        let (response, attempt) = (HttpClient::request(&self.client, request), self.attempt.clone());
        Box::pin(async move {
            let (response, mut attempt) = (response.await?, attempt.lock());
            attempt.was_answered = true;
            // On a success the header only paces the polling, which the library sees to.
            let asked = response.parts.headers.get(header::RETRY_AFTER).filter(|_| !response.parts.status.is_success());
            attempt.retry_after = asked.and_then(|value| parse_retry_after(value.to_str().ok()?, SystemTime::now()));
            Ok(response)
        })
    }
}

/// Seconds, or a date (RFC 9110, 10.2.3).
fn parse_retry_after(value: &str, now: SystemTime) -> Option<Duration> {
    let until_date = || httpdate::parse_http_date(value).ok()?.duration_since(now).ok();
    value.parse().ok().map(Duration::from_secs).or_else(until_date)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_to_come() {
        let now = SystemTime::UNIX_EPOCH + Duration::from_secs(600);
        let values = ["120", "Thu, 01 Jan 1970 01:00:00 GMT", "Thu, 01 Jan 1970 00:00:00 GMT", "soon"];
        let seconds = values.map(|value| parse_retry_after(value, now).map(|wait| wait.as_secs()));
        assert_eq!(seconds, [Some(120), Some(3000), None, None]);
    }
}
