//! Accepts HTTP and HTTPS connections, within limits on their number and on how long one may do nothing.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use hyper::Request;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::caller::Caller;
use crate::session::{Shared, canonical};

/// How long a connection may take over TLS, and then wait before its next request's headers are whole.
pub(super) const REQUEST_TIME: Duration = Duration::from_secs(15);
/// The most that is buffered of a request's headers, and of a response.
const BUFFER_BYTES: usize = 64 << 10;
const MAX_DESCRIPTORS: u64 = 1 << 16;
/// The first byte of a TLS handshake, and of no HTTP request.
const TLS_HANDSHAKE: u8 = 0x16;

/// The number of files that the process may have open, once it has raised its limit.
pub(crate) static DESCRIPTORS: LazyLock<usize> = LazyLock::new(|| {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = maximum.unwrap_or(u64::MAX).min(MAX_DESCRIPTORS);
    let current = current.unwrap_or(u64::MAX);
    let raised = wanted > current && setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok();
    (if raised { wanted } else { current.min(MAX_DESCRIPTORS) }) as usize
});

type Fallible = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// Further clients wait in the kernel's backlog. Half of the descriptors are always left for other things.
pub(super) fn max_connections(shared: &Shared) -> usize {
    usize::from(shared.connections.max_http_connections).min(*DESCRIPTORS / 2)
}

pub(super) async fn serve(mut listener: TcpListener, router: Router, max_connections: usize, shared: &Arc<Shared>) {
    let slots = Arc::new(Semaphore::new(max_connections));
    while let Ok(slot) = slots.clone().acquire_owned().await {
        // This logs and waits out errors such as a lack of descriptors.
        let (stream, peer) = Listener::accept(&mut listener).await;
        let (peer, router, shared) = (canonical(peer), router.clone(), shared.clone());
        tokio::spawn(async move {
            if let Err(cause) = open(stream, peer, router, &shared).await {
                tracing::debug!("HTTP connection from {peer}: {cause}");
            }
            drop(slot);
        });
    }
}

async fn open(stream: TcpStream, peer: SocketAddr, router: Router, shared: &Shared) -> Fallible {
    let address_slot = match shared.reach.trusts(peer.ip()) {
        true => None,
        false => Some(shared.slot_for(peer).ok_or("its address has too many")?),
    };
    let caller = |uses_tls| Caller { peer, uses_tls, slot: address_slot.into() };
    if let Err(cause) = tune(&stream) {
        tracing::debug!("cannot set the TCP options for {peer}: {cause}");
    }
    if let Some(acceptor) = shared.certificates.acceptor() {
        let mut first = [0];
        timeout(REQUEST_TIME, stream.peek(&mut first)).await??;
        if first == [TLS_HANDSHAKE] {
            let stream = timeout(REQUEST_TIME, acceptor.accept(stream)).await??;
            return serve_http(stream, caller(true), router, shared).await;
        }
    }
    serve_http(stream, caller(false), router, shared).await
}

async fn serve_http(
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    caller: Caller,
    router: Router,
    shared: &Shared,
) -> Fallible {
    let (caller, routes, mut hold) = (Arc::new(caller), TowerToHyperService::new(router), shared.drain.hold());
    let service = service_fn(move |mut request: Request<_>| {
        request.extensions_mut().insert(caller.clone());
        routes.call(request)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(REQUEST_TIME).max_buf_size(BUFFER_BYTES);
    let mut connection =
        pin!(http.keep_alive(hold.is_some()).serve_connection(TokioIo::new(stream), service).with_upgrades());
    if let Some(hold) = &mut hold {
        tokio::select! {
            outcome = &mut connection => return Ok(outcome?),
            () = hold.begun() => connection.as_mut().graceful_shutdown(),
        }
    }
    Ok(connection.await?)
}

fn tune(stream: &TcpStream) -> std::io::Result<()> {
    // Frees the place of a client that takes nothing of its response for this long.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(stream).set_tcp_user_timeout(Some(Duration::from_secs(60)))?;
    stream.set_nodelay(true)
}
