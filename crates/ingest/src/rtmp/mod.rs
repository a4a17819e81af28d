//! Takes RTMP and RTMPS pushes. `chunks` reads messages, `connection` answers them, and `weir_media::flv` reads media.

mod chunks;
mod connection;

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc::Sender;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use weir_media::flv;

use self::chunks::{Message, invalid};
use self::connection::Connection;
use crate::push::{HANDSHAKE_TIME, MAX_HANDSHAKES, publish};
use crate::{Chunk, Claim, Pushes, Stream};

/// The AMF string with which a publisher wraps its metadata.
const SET_METADATA: &[u8] = b"\x02\x00\x0d@setDataFrame";
/// After a failure to accept, such as for want of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Gives the address that was bound. With `tls`, it takes RTMPS.
pub async fn listen(address: SocketAddr, tls: Option<TlsAcceptor>, pushes: Arc<Pushes>) -> io::Result<SocketAddr> {
    let listener = Arc::new(TcpListener::bind(address).await?);
    let (bound, protocol) = (listener.local_addr()?, if tls.is_some() { "RTMPS" } else { "RTMP" });
    pushes.clone().supervise(protocol, move || accept(listener.clone(), tls.clone(), pushes.clone()));
    Ok(bound)
}

async fn accept(listener: Arc<TcpListener>, tls: Option<TlsAcceptor>, pushes: Arc<Pushes>) {
    // The oldest handshake gives way, so idle connections cannot keep a publisher out.
    let mut handshakes = VecDeque::<oneshot::Sender<()>>::new();
    loop {
        let Ok((socket, peer)) = listener.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        handshakes.retain(|handshake| !handshake.is_closed());
        if handshakes.len() == MAX_HANDSHAKES {
            handshakes.pop_front();
        }
        let (handshake, displaced) = oneshot::channel();
        handshakes.push_back(handshake);
        let (tls, pushes) = (tls.clone(), pushes.clone());
        tokio::spawn(async move {
            let outcome = serve(socket, peer, tls, displaced, &pushes).await;
            if let Some(cause) = outcome.err().filter(|cause| cause.kind() == ErrorKind::InvalidData) {
                pushes.log_refusal(peer, cause);
            }
        });
    }
}

async fn serve(
    socket: TcpStream,
    peer: SocketAddr,
    tls: Option<TlsAcceptor>,
    displaced: oneshot::Receiver<()>,
    pushes: &Pushes,
) -> io::Result<()> {
    let greeting = async {
        let mut connection = Connection::accept(socket, tls).await?;
        connection.request().await.map(|request| (connection, request))
    };
    let (mut connection, (name, key)) = tokio::select! {
        greeted = timeout(HANDSHAKE_TIME, greeting) => greeted.map_err(|_| invalid("it did not start to publish in time"))??,
        _ = displaced => return Err(invalid("too many others are connecting; try again")),
    };
    match pushes.admit(peer, &name, &key).await {
        Ok(claim) => relay(connection, claim).await,
        Err(refusal) => connection.refuse(&refusal.to_string()).await,
    }
}

/// The first message decides whether the origin gets packets, or FLV for ffmpeg to read.
async fn relay(mut connection: Connection, claim: Box<dyn Claim>) -> io::Result<()> {
    let starting = timeout(HANDSHAKE_TIME, async {
        connection.start().await?;
        connection.next_media().await
    });
    let Some(first) = starting.await.map_err(|_| invalid("it sent no video or audio; check the encoder"))?? else {
        drop(claim);
        return connection.linger(Ok(())).await;
    };
    if flv::needs_container(first.kind, &first.body) {
        let ((sender, stream), mut header) = (Stream::pushed(Some("flv")), flv::HEADER);
        let write = move |Message { kind, millis, body, .. }| {
            let tag = flv::tag(kind, millis, body.strip_prefix(SET_METADATA).unwrap_or(&body));
            Ok(Some(Chunk::new([std::mem::take(&mut header), &tag].concat(), kind != flv::METADATA)))
        };
        tokio::join!(forward(connection, first, write, sender), publish(claim, stream)).0
    } else {
        let ((sender, stream), mut reader) = (Stream::of_packets(Arc::default()), flv::Reader::default());
        let read = move |Message { kind, millis, body, .. }| {
            Ok(reader.read(kind, millis, Bytes::from(body)).map_err(invalid)?.map(Into::into))
        };
        tokio::join!(forward(connection, first, read, sender), publish(claim, stream)).0
    }
}

async fn forward<T>(
    mut connection: Connection,
    first: Message,
    mut convert: impl FnMut(Message) -> io::Result<Option<T>>,
    sender: Sender<T>,
) -> io::Result<()> {
    let forwarding = async {
        let mut next = Some(first);
        while let Some(message) = next {
            if let Some(item) = convert(message)? {
                let _ = sender.send(item).await;
            }
            next = connection.next_media().await?;
        }
        Ok(())
    };
    let outcome = tokio::select! {
        biased;
        () = sender.closed() => return Ok(()),
        outcome = forwarding => outcome,
    };
    drop(sender);
    connection.linger(outcome).await
}
