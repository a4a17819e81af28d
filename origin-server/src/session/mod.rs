//! One connection a viewer, each driving a [`weir_engine::Sender`]: WebTransport, or else a WebSocket.
//!
//! Each core has a `worker`, a `reader` and a `listener`, among which `steering` shares the UDP port.
//! `webtransport` opens a session, `lifecycle` takes it from request to end, `pump` moves its bytes, and `controller` and
//! `link` connect quinn's congestion control to the Sender's. `quic` and `websocket` are the two kinds of `connection`.
//! Nothing here decides what to send or when.

mod batching;
mod connection;
mod controller;
mod greeting;
mod intake;
mod lifecycle;
mod link;
mod listener;
mod log_limit;
mod pool;
mod pump;
mod quic;
mod reader;
mod settings;
mod shared;
mod steering;
mod visit;
pub(crate) mod websocket;
mod webtransport;
mod worker;

use std::net::UdpSocket;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{join_all, select_all};
use tokio::time::timeout;

use self::listener::Listener;
pub(crate) use self::settings::{SOCKET_BUFFER_BYTES, canonical};
pub use self::settings::{bind_udp, quic_settings};
pub(crate) use self::shared::Shared;
pub(crate) use self::visit::Visit;
use self::worker::Worker;
use crate::{Error, Result};

/// How long the origin's last packets get to leave when it stops.
const CLOSE_TIME: Duration = Duration::from_millis(200);
/// HTTP/3's code for a close that is not an error.
const NO_ERROR: u32 = 0x100;

/// The origin's UDP side: for each core a socket, its listener, and the worker that runs them.
pub(crate) struct Transport {
    listeners: Arc<[Listener]>,
    workers: Vec<Worker>,
}

impl Transport {
    pub fn new(socket: UdpSocket, shared: Arc<Shared>) -> Result<Self> {
        let sockets = steering::share_port(socket, shared.connections.threads());
        let (count, mut listeners, mut workers) = (sockets.len() as u8, Vec::new(), Vec::new());
        for (place, socket) in (0..).zip(sockets) {
            let worker = Worker::start().map_err(Error::System)?;
            let config = steering::endpoint_config(place, count);
            let on_worker = worker.runtime.enter();
            listeners.push(Listener::new(socket, config, shared.clone())?);
            drop(on_worker);
            workers.push(worker);
        }
        Ok(Self { listeners: listeners.into(), workers })
    }

    /// Accepts connections until a socket fails.
    pub async fn run(&self) -> Error {
        let tasks = self.workers.iter().enumerate().map(|(place, worker)| {
            let all = self.listeners.clone();
            worker.runtime.spawn(async move { all[place].run(&all).await })
        });
        select_all(tasks).await.0.unwrap_or_else(|cause| Error::System(cause.into()))
    }

    /// Each call tells the number of threads, and for what share of the time since the one before the busiest was idle.
    pub fn idle_meter(&self) -> impl FnMut() -> (usize, f64) {
        worker::idle_meter(&self.workers)
    }

    /// Tells every viewer that the origin is going, so that none waits for a timeout.
    pub async fn close(&self) {
        let endpoints = self.listeners.iter().map(|listener| &listener.endpoint);
        endpoints.clone().for_each(|endpoint| endpoint.close(NO_ERROR.into(), b"the origin is stopping"));
        let _ = timeout(CLOSE_TIME, join_all(endpoints.map(|endpoint| endpoint.wait_idle()))).await;
    }
}
