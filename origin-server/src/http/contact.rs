//! `/api/transport`: what a player needs to open a WebTransport session, here or at a peer.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::session::Shared;
use crate::titles::Refusal;

pub(super) async fn contact(State(shared): State<Arc<Shared>>) -> Result<Response, Refusal> {
    let (reach, hashes) = (&shared.reach, shared.certificates.hashes()?);
    let peers: Vec<_> = reach.peers.iter().map(ToString::to_string).collect();
    let (host, port, whip) = (&reach.loopback, reach.udp_port, shared.catalog.whip().is_some());
    let contact = json!({ "hashes": hashes, "host": host, "port": port, "peers": peers, "whip": whip });
    // A restart changes the hashes.
    Ok(([(header::CACHE_CONTROL, "no-store")], Json(contact)).into_response())
}

/// The host, each hash, and `port=N` if there is one, with `;` between them: the same, for a page's headers.
pub(super) fn hint(shared: &Shared) -> Option<String> {
    let mut parts = vec![shared.reach.loopback.clone().unwrap_or_default()];
    parts.extend(shared.certificates.hashes().ok()?);
    parts.extend(shared.reach.udp_port.map(|port| format!("port={port}")));
    Some(parts.join(";"))
}
