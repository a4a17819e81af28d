//! `/ws/ID`: hands a connection over to a session.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Extension;
use axum::extract::{State, WebSocketUpgrade};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use tokio::sync::Semaphore;

use super::caller::Caller;
use super::connections::{DESCRIPTORS, max_connections};
use super::guard::text;
use crate::session::{Shared, Visit, websocket};

/// The most that a player may send at once: a tag, and all the commands that it may have kept.
const MAX_MESSAGE_BYTES: usize = 8 << 10;
const READ_BUFFER_BYTES: usize = 1 << 10;
const WRITE_BUFFER_BYTES: usize = 16 << 10;
/// Bounds the answers to pings from a client that reads none of them.
const MAX_UNWRITTEN_BYTES: usize = 4 * WRITE_BUFFER_BYTES;
/// Each socket takes a descriptor. This many are left to the store, beside HTTP's, unless that leaves too few.
const STORE_DESCRIPTORS: usize = 512;
const MIN_SOCKETS: usize = 128;

/// A WebSocket gives up its slot among the HTTP connections, so that viewers never keep pages from loading, and takes
/// one of these.
pub(super) fn slots(shared: &Shared) -> Arc<Semaphore> {
    let spare = DESCRIPTORS.saturating_sub(max_connections(shared) + STORE_DESCRIPTORS).max(MIN_SOCKETS);
    Arc::new(Semaphore::new(shared.max_connections().min(spare)))
}

/// Accepts any id and query, since a browser shows a page nothing of a refusal's status.
pub(super) async fn upgrade(
    State((shared, slots)): State<(Arc<Shared>, Arc<Semaphore>)>,
    Extension(peer): Extension<SocketAddr>,
    Extension(caller): Extension<Arc<Caller>>,
    target: Uri,
    headers: HeaderMap,
    request: WebSocketUpgrade,
) -> Response {
    let Ok(slot) = slots.try_acquire_owned() else {
        shared.note_refusal(peer, "connections", "too many WebSockets are open");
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
        .max_write_buffer_size(MAX_UNWRITTEN_BYTES)
        .on_upgrade(async move |socket| {
            websocket::run(socket, peer, &visit, &shared).await;
            drop((slot, caller));
        })
}
