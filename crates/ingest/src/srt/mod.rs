//! Takes SRT pushes. This file hands each datagram to its caller's task, where `handshake` lets the caller in and
//! `receiver` gets its bytes.
//!
//! srt-protocol repairs, decrypts and times the data. It panics on packets that it does not expect, and its own
//! listener keeps state for any address that writes to it. So it reads a caller's packets only in that caller's task.

mod handshake;
mod receiver;
mod stream_id;

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use srt_protocol::packet::{Packet, ServerRejectReason, ShakeType, SocketId};
use tokio::net::UdpSocket;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::timeout;

use self::handshake::Handshake;
pub use self::handshake::Passphrase;
use crate::container::Opening;
use crate::push::{HANDSHAKE_TIME, MAX_HANDSHAKES};
use crate::{Claim, Pushes};

/// A keyframe comes as one burst.
const RECEIVE_BUFFER_BYTES: usize = 2 << 20;
/// For each caller. SRT asks again for those that do not fit.
const QUEUE_DATAGRAMS: usize = 2048;
const QUEUE_CHUNKS: usize = 64;
const MAX_DATAGRAM_BYTES: usize = 2048;
/// Higher socket ids are those of groups.
const SOCKET_IDS: u64 = (1 << 30) - 1;

struct Listener {
    socket: UdpSocket,
    passphrase: Option<Passphrase>,
    pushes: Arc<Pushes>,
    /// Makes cookies and socket ids that nobody can foresee.
    secret: RandomState,
}

struct Caller {
    listener: Arc<Listener>,
    address: SocketAddr,
    /// The origin's socket id for this connection.
    id: SocketId,
    datagrams: mpsc::Receiver<(Instant, Bytes)>,
}

/// Gives the address that was bound. With a passphrase, every caller must have it.
pub async fn listen(
    address: SocketAddr,
    passphrase: Option<Passphrase>,
    pushes: Arc<Pushes>,
) -> io::Result<SocketAddr> {
    let socket = UdpSocket::bind(address).await?;
    let bound = socket.local_addr()?;
    // Where the system grants less, more packets are resent.
    let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
    let listener = Arc::new(Listener { socket, passphrase, pushes: pushes.clone(), secret: RandomState::new() });
    pushes.supervise("SRT", move || listener.clone().route());
    Ok(bound)
}

impl Listener {
    async fn route(self: Arc<Self>) -> io::Result<()> {
        let mut callers = HashMap::<(SocketAddr, SocketId), mpsc::Sender<(Instant, Bytes)>>::new();
        let (handshakes, mut buffer) = (Arc::new(Semaphore::new(MAX_HANDSHAKES)), [0; MAX_DATAGRAM_BYTES]);
        loop {
            let (length, address) = self.socket.recv_from(&mut buffer).await?;
            let (datagram, now) = (&buffer[..length], Instant::now());
            let handshake = Handshake::parse(datagram, address, now);
            let id = match (&handshake, datagram.get(12..16)) {
                (Some(handshake), _) => (self.secret.hash_one((address, handshake.caller())) % SOCKET_IDS) as u32 + 1,
                (None, Some(&[a, b, c, d])) => u32::from_be_bytes([a, b, c, d]),
                _ => continue,
            };
            let (id, cookie) = (SocketId(id), self.secret.hash_one(address) as i32 | 1);
            if let Some(caller) = callers.get(&(address, id)).filter(|caller| !caller.is_closed()) {
                let _ = caller.try_send((now, Bytes::copy_from_slice(datagram)));
                continue;
            }
            let Some(handshake) = handshake else { continue };
            // Nothing is kept until a caller has shown, by its cookie, that its address is its own.
            if handshake.is(ShakeType::Induction) {
                self.send(&handshake.invite(cookie), address).await;
            } else if handshake.is(ShakeType::Conclusion) && handshake.has_cookie(cookie) {
                let Ok(turn) = handshakes.clone().try_acquire_owned() else {
                    self.send(&handshake.reject(ServerRejectReason::Overload.into()), address).await;
                    continue;
                };
                let (sender, datagrams) = mpsc::channel(QUEUE_DATAGRAMS);
                callers.retain(|_, caller| !caller.is_closed());
                callers.insert((address, id), sender);
                tokio::spawn(Caller { listener: self.clone(), address, id, datagrams }.serve(handshake, turn));
            }
        }
    }

    /// A datagram that cannot be sent is as one that is lost.
    async fn send(&self, packet: &Packet, address: SocketAddr) {
        let mut bytes = Vec::new();
        packet.serialize(&mut bytes);
        let _ = self.socket.send_to(&bytes, address).await;
    }
}

impl Caller {
    async fn serve(mut self, handshake: Handshake, turn: OwnedSemaphorePermit) {
        let Listener { passphrase, pushes, .. } = &*self.listener;
        let admitting = async {
            let request = handshake.request(passphrase.as_ref()).map_err(|rejection| {
                pushes.log_refusal(self.address, rejection);
                rejection.reason()
            })?;
            let claim = pushes.admit(self.address, &request.name, &request.key).await.map_err(handshake::reason)?;
            Ok((claim, request))
        };
        let (claim, request) = match admitting.await {
            Ok(admitted) => admitted,
            Err(reason) => return self.listener.send(&handshake.reject(reason), self.address).await,
        };
        drop(turn);
        let (answer, connection) = handshake.accept(request, self.id);
        let (sender, chunks) = mpsc::channel(QUEUE_CHUNKS);
        tokio::spawn(publish(claim, chunks));
        self.receive(connection, &answer, sender).await;
    }
}

async fn publish(claim: Box<dyn Claim>, mut chunks: mpsc::Receiver<crate::Chunk>) {
    let outcome = match timeout(HANDSHAKE_TIME, chunks.recv()).await {
        Ok(Some(first)) => Opening::read(first, &mut chunks).await.publish(&*claim, &mut chunks).await,
        _ => Err("the publisher sent no video or audio; check the encoder".into()),
    };
    if let Err(failure) = outcome {
        tracing::warn!("{}: {failure}", claim.name());
    }
}
