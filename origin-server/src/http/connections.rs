//! Accepts HTTP connections, within limits on their number and on how long one may hold a place doing nothing.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use hyper::Request;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

/// Further clients wait in the kernel's backlog. This leaves the store half of the usual 1024 descriptors.
const MAX_CONNECTIONS: usize = 512;
/// How long a connection may wait before its next request's headers are whole.
pub(super) const REQUEST_TIME: Duration = Duration::from_secs(15);
/// The most that is buffered of a request's headers, and of a response.
const BUFFER_BYTES: usize = 64 << 10;

/// Serves for ever.
pub(crate) async fn serve(mut listener: TcpListener, router: Router) {
    let places = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(REQUEST_TIME).max_buf_size(BUFFER_BYTES);
    while let Ok(place) = places.clone().acquire_owned().await {
        // This logs and waits out errors such as a lack of descriptors.
        let (stream, peer) = Listener::accept(&mut listener).await;
        if let Err(cause) = tune(&stream) {
            tracing::debug!("cannot set the TCP options for {peer}: {cause}");
        }
        let routes = TowerToHyperService::new(router.clone());
        let service = service_fn(move |mut request: Request<_>| {
            request.extensions_mut().insert(peer);
            routes.call(request)
        });
        let connection = http.serve_connection(TokioIo::new(stream), service).with_upgrades();
        tokio::spawn(async move {
            if let Err(cause) = connection.await {
                tracing::debug!("HTTP connection from {peer}: {cause}");
            }
            drop(place);
        });
    }
}

fn tune(stream: &TcpStream) -> std::io::Result<()> {
    // Frees the place of a client that takes nothing of its response for this long.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(stream).set_tcp_user_timeout(Some(Duration::from_secs(60)))?;
    stream.set_nodelay(true)
}
