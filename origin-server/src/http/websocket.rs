//! `/ws/ID`: hands a connection over to a session.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::extract::{State, WebSocketUpgrade};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::sync::Semaphore;

use super::guard::text;
use crate::transport::{Shared, Visit, websocket};

/// The most that a player may send at once: a tag, and all the commands that it may have kept.
const MAX_MESSAGE_BYTES: usize = 8 << 10;
const READ_BUFFER_BYTES: usize = 1 << 10;
const WRITE_BUFFER_BYTES: usize = 16 << 10;
/// Each socket takes a descriptor. This many are left to HTTP and the store, unless that leaves too few.
const OTHER_DESCRIPTORS: usize = 1024;
const LEAST_SOCKETS: usize = 128;
const MOST_DESCRIPTORS: u64 = 1 << 16;

/// A WebSocket gives up its place among the HTTP connections, so that viewers never keep pages from loading, and takes
/// one of these.
pub(super) fn router(shared: Arc<Shared>) -> Router {
    let spare = raise_descriptor_limit().saturating_sub(OTHER_DESCRIPTORS).max(LEAST_SOCKETS);
    let places = Arc::new(Semaphore::new(shared.max_connections().min(spare)));
    Router::new().route("/ws/{*id}", get(upgrade)).with_state((shared, places))
}

/// Gives the number of files that the process may now have open.
fn raise_descriptor_limit() -> usize {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = maximum.unwrap_or(u64::MAX).min(MOST_DESCRIPTORS);
    let current = current.unwrap_or(u64::MAX);
    let raised = wanted > current && setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok();
    (if raised { wanted } else { current.min(MOST_DESCRIPTORS) }) as usize
}

/// Accepts any id and query, since a browser shows a page nothing of a refusal's status.
async fn upgrade(
    State((shared, places)): State<(Arc<Shared>, Arc<Semaphore>)>,
    Extension(peer): Extension<SocketAddr>,
    target: Uri,
    headers: HeaderMap,
    request: WebSocketUpgrade,
) -> Response {
    let Ok(place) = places.try_acquire_owned() else {
        return (StatusCode::SERVICE_UNAVAILABLE, "too many WebSockets are open; try again later\n").into_response();
    };
    let visit = Visit {
        target: target.path_and_query().map(ToString::to_string).unwrap_or_default(),
        origin: text(&headers, header::ORIGIN).map(String::from),
        authority: text(&headers, header::HOST).unwrap_or_default().into(),
    };
    request
        .max_message_size(MAX_MESSAGE_BYTES)
        .max_frame_size(MAX_MESSAGE_BYTES)
        .read_buffer_size(READ_BUFFER_BYTES)
        .write_buffer_size(WRITE_BUFFER_BYTES)
        .on_upgrade(async move |socket| {
            websocket::run(socket, peer, &visit, &shared).await;
            drop(place);
        })
}
