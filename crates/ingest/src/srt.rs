//! Takes SRT pushes, whose stream id is `NAME/KEY`.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use srt_tokio::access::{RejectReason, ServerRejectReason};
use srt_tokio::{ConnectionRequest, SrtListener};
use tokio::net::UdpSocket;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::push::{HANDSHAKE_TIME, MAX_HANDSHAKES, publish};
use crate::{Chunk, Pushes, Refusal, Stream};

/// SRT waits for resends as long as the more patient end asks, so this leaves the choice to the publisher.
const MIN_LATENCY: Duration = Duration::from_millis(20);
/// A keyframe comes as one burst.
const RECEIVE_BUFFER_BYTES: usize = 2 << 20;

/// Gives the address that was bound.
pub async fn listen(address: SocketAddr, pushes: Arc<Pushes>) -> io::Result<SocketAddr> {
    let socket = UdpSocket::bind(address).await?;
    let bound = socket.local_addr()?;
    // Where the system grants less, more packets are resent.
    let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
    let (listener, mut requests) = SrtListener::builder().latency(MIN_LATENCY).socket(socket).bind(bound).await?;
    let handshakes = Arc::new(Semaphore::new(MAX_HANDSHAKES));
    tokio::spawn(async move {
        let _listener = listener;
        while let Some(Some(request)) = pushes.closing.run_until_cancelled(requests.incoming().next()).await {
            match handshakes.clone().try_acquire_owned() {
                Ok(turn) => drop(tokio::spawn(serve(request, turn, pushes.clone()))),
                Err(_) => drop(request.reject(RejectReason::Server(ServerRejectReason::Overload)).await),
            }
        }
    });
    Ok(bound)
}

async fn serve(request: ConnectionRequest, turn: OwnedSemaphorePermit, pushes: Arc<Pushes>) {
    let id = request.stream_id().map(ToString::to_string).unwrap_or_default();
    // Older ffmpeg passes the id on as the URL spells it.
    let id = percent_encoding::percent_decode_str(&id).decode_utf8_lossy();
    let (name, key) = id.split_once('/').unwrap_or((&id, ""));
    let claim = match pushes.admit(request.remote(), name, key).await {
        Ok(claim) => claim,
        Err(refusal) => return drop(request.reject(RejectReason::Server(reason(refusal))).await),
    };
    let Ok(Ok(mut socket)) = timeout(HANDSHAKE_TIME, request.accept(None)).await else { return };
    drop(turn);
    let (sender, stream) = Stream::pushed(None);
    let relaying = async move {
        loop {
            let received = tokio::select! {
                received = socket.next() => received,
                () = sender.closed() => None,
            };
            let Some(Ok((_, bytes))) = received else { break };
            if sender.send(Chunk::new(bytes, true)).await.is_err() {
                break;
            }
        }
        drop(sender);
        let _ = timeout(HANDSHAKE_TIME, socket.close()).await;
    };
    tokio::join!(relaying, publish(claim, stream));
}

fn reason(refusal: Refusal) -> ServerRejectReason {
    match refusal {
        Refusal::WrongKey => ServerRejectReason::Unauthorized,
        Refusal::BadName => ServerRejectReason::BadRequest,
        Refusal::Taken => ServerRejectReason::Conflict,
        Refusal::Full => ServerRejectReason::Overload,
    }
}
