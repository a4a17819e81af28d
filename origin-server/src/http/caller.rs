//! Who is at the other end of an HTTP connection: a client, or a trusted proxy that speaks for one after another.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use tracing_mutex::parkinglot::Mutex;

use super::guard::text;
use super::probes;
use crate::admission::Slot;
use crate::config::Reach;
use crate::session::Shared;

const FORWARDED_FOR: &str = "x-forwarded-for";

pub(super) struct Caller {
    pub peer: SocketAddr,
    pub uses_tls: bool,
    /// The client's place in its address's count. A proxy's connection holds that of its latest request.
    pub slot: Mutex<Option<Slot>>,
}

/// Gives each request its client's `SocketAddr`, and sends plain HTTP on to HTTPS where the origin has that.
pub(super) async fn identify(
    State(shared): State<Arc<Shared>>,
    Extension(caller): Extension<Arc<Caller>>,
    mut request: Request,
    next: Next,
) -> Response {
    let mut client = caller.peer;
    if shared.reach.trusts(client.ip()) {
        client = (forwarded(&shared.reach, request.headers()).unwrap_or(client.ip()), 0).into();
        let mut slot = caller.slot.lock();
        slot.take();
        *slot = shared.slot_for(client);
        if slot.is_none() {
            return (StatusCode::TOO_MANY_REQUESTS, "your address has too many connections open\n").into_response();
        }
    } else if shared.certificates.serves_https() && !caller.uses_tls && !probes::PATHS.contains(&request.uri().path()) {
        return to_https(&request);
    }
    request.extensions_mut().insert(client);
    next.run(request).await
}

/// The last address in `X-Forwarded-For` that is no trusted proxy's. What comes before it is that client's own word.
fn forwarded(reach: &Reach, headers: &HeaderMap) -> Option<IpAddr> {
    let hops = headers.get_all(FORWARDED_FOR).iter().flat_map(|list| list.as_bytes().split(|&byte| byte == b','));
    let address = |hop| {
        let hop = str::from_utf8(hop).ok()?.trim();
        hop.parse().or_else(|_| hop.parse().map(|with_port: SocketAddr| with_port.ip())).ok()
    };
    hops.rev().map_while(address).map(|hop| hop.to_canonical()).find(|&hop| !reach.trusts(hop))
}

fn to_https(request: &Request) -> Response {
    // A proxy would be sent round in a circle.
    if request.headers().contains_key(FORWARDED_FOR) {
        let line = "this origin takes plain HTTP only from a proxy that its --trusted-proxy names\n";
        return (StatusCode::FORBIDDEN, line).into_response();
    }
    let host = text(request.headers(), header::HOST).unwrap_or_default();
    let target = request.uri().path_and_query().map_or("/", |target| target.as_str());
    Redirect::temporary(&format!("https://{host}{target}")).into_response()
}
