//! `/api/transport`: what a player needs to open a WebTransport session.

use std::net::IpAddr;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::refusal::Refusal;
use crate::transport::Certificates;

#[derive(Serialize)]
struct Contact {
    hashes: [String; 2],
    /// What to put in a URL in place of `localhost`, which may resolve to an address that QUIC is not bound to.
    host: Option<String>,
}

pub(super) async fn contact(
    State((certificates, bound)): State<(Arc<Certificates>, IpAddr)>,
) -> Result<Response, Refusal> {
    // A restart changes the hashes.
    let uncached = [(header::CACHE_CONTROL, "no-store")];
    Ok((uncached, Json(Contact { hashes: certificates.hashes()?, host: host(bound) })).into_response())
}

/// The same in one line, for a page's headers.
pub(super) fn hint(certificates: &Certificates, bound: IpAddr) -> Option<String> {
    Some(format!("{};{}", host(bound).unwrap_or_default(), certificates.hashes().ok()?.join(";")))
}

fn host(bound: IpAddr) -> Option<String> {
    match bound {
        IpAddr::V4(address) if address.is_loopback() => Some(address.to_string()),
        IpAddr::V4(address) if address.is_unspecified() => Some("127.0.0.1".into()),
        IpAddr::V6(address) if address.is_loopback() => Some(format!("[{address}]")),
        _ => None,
    }
}
