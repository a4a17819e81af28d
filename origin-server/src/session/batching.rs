//! Stands between quinn and its UDP socket, and joins quinn's batches of ten packets into larger ones.
//!
//! Only on a link of hundreds of Mbit/s does the pacer let so many go at once. There, as with TCP's own offload, one pass
//! through the kernel then carries five times as much. Nothing is held for longer than the thread has other work.

use std::future::poll_fn;
use std::io::{self, IoSliceMut};
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use tokio::sync::Notify;
use tracing_mutex::parkinglot::Mutex;
use wtransport::quinn::udp::{EcnCodepoint, RecvMeta, Transmit};
use wtransport::quinn::{AsyncUdpSocket, UdpPoller};

/// A batch of this many packets is as large as quinn makes them, so more may follow.
const QUINN_BATCH: usize = 10;
/// The kernel takes up to 64 KiB at once.
const MAX_BYTES: usize = 62 << 10;

#[derive(Debug)]
pub(super) struct BatchingSocket {
    inner: Arc<dyn AsyncUdpSocket>,
    batch: Mutex<Batch>,
    is_holding: Notify,
}

#[derive(Debug, Default)]
struct Batch {
    /// Of the packets that are held, or else of the last that were sent.
    shape: Option<Shape>,
    held: Vec<u8>,
    /// The last packets were a full batch.
    may_go_on: bool,
}

/// What the packets of one batch have in common. Only its last may be smaller.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Shape {
    destination: SocketAddr,
    source: Option<IpAddr>,
    ecn: Option<EcnCodepoint>,
    packet_bytes: usize,
}

impl BatchingSocket {
    /// It lasts as long as the runtime that this is called in.
    pub fn new(inner: Arc<dyn AsyncUdpSocket>) -> Arc<Self> {
        let socket = Arc::new(Self { inner, batch: Mutex::default(), is_holding: Notify::new() });
        tokio::spawn(socket.clone().flush_when_idle());
        socket
    }

    async fn flush_when_idle(self: Arc<Self>) {
        let mut poller = self.inner.clone().create_io_poller();
        loop {
            self.is_holding.notified().await;
            tokio::task::yield_now().await;
            while self.flush(&mut self.batch.lock()).is_err() {
                if poll_fn(|context| poller.as_mut().poll_writable(context)).await.is_err() {
                    return;
                }
            }
        }
    }

    /// It fails only while the socket is full. Any other failure is a loss, as it is to quinn.
    fn flush(&self, batch: &mut Batch) -> io::Result<()> {
        let Some(shape) = batch.shape.filter(|_| !batch.held.is_empty()) else { return Ok(()) };
        let Shape { destination, source: src_ip, ecn, packet_bytes } = shape;
        let segment_size = (batch.held.len() > packet_bytes).then_some(packet_bytes);
        match self.inner.try_send(&Transmit { destination, ecn, contents: &batch.held, segment_size, src_ip }) {
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => return Err(cause),
            _ => batch.held.clear(),
        }
        Ok(())
    }
}

impl AsyncUdpSocket for BatchingSocket {
    fn try_send(&self, transmit: &Transmit) -> io::Result<()> {
        let &Transmit { destination, ecn, contents, segment_size, src_ip: source } = transmit;
        let packet_bytes = segment_size.unwrap_or(contents.len());
        let (shape, batch) = (Shape { destination, source, ecn, packet_bytes }, &mut *self.batch.lock());
        let is_full = contents.len() == QUINN_BATCH * packet_bytes;
        let goes_on = batch.may_go_on && batch.shape == Some(shape);
        if !goes_on || batch.held.len() + contents.len() > MAX_BYTES.min(self.max_transmit_segments() * packet_bytes) {
            self.flush(batch)?;
        }
        // A first batch is not held, since on most links it is the only one.
        if batch.held.is_empty() && !(goes_on && is_full) {
            self.inner.try_send(transmit)?;
        } else {
            if batch.held.is_empty() {
                self.is_holding.notify_one();
            }
            batch.held.extend_from_slice(contents);
        }
        (batch.shape, batch.may_go_on) = (Some(shape), is_full);
        if !is_full {
            // If the socket is full, the task that was told above sends it later.
            let _ = self.flush(batch);
        }
        Ok(())
    }

    fn create_io_poller(self: Arc<Self>) -> Pin<Box<dyn UdpPoller>> {
        self.inner.clone().create_io_poller()
    }

    fn poll_recv(&self, cx: &mut Context, bufs: &mut [IoSliceMut], meta: &mut [RecvMeta]) -> Poll<io::Result<usize>> {
        self.inner.poll_recv(cx, bufs, meta)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.inner.local_addr()
    }

    fn max_transmit_segments(&self) -> usize {
        self.inner.max_transmit_segments()
    }

    fn max_receive_segments(&self) -> usize {
        self.inner.max_receive_segments()
    }

    fn may_fragment(&self) -> bool {
        self.inner.may_fragment()
    }
}

#[cfg(target_os = "linux")]
#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use wtransport::quinn::{Runtime, TokioRuntime};

    use super::*;
    use crate::session::bind_udp;

    #[tokio::test]
    async fn every_packet_reaches_its_own_viewer_whole_and_in_order() {
        let bind = || bind_udp((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
        let (socket, viewers) = (BatchingSocket::new(TokioRuntime.wrap_udp_socket(bind()).unwrap()), [bind(), bind()]);
        let mut poller = socket.clone().create_io_poller();
        poll_fn(|context| poller.as_mut().poll_writable(context)).await.unwrap();
        let (mut dice, mut most_held) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..60 {
            let (mut viewer, mut size, mut sent) = (0, 1200, [Vec::new(), Vec::new()]);
            for _ in 0..8 {
                viewer = if dice.u8(..8) == 0 { 1 - viewer } else { viewer };
                size = if dice.u8(..8) == 0 { dice.usize(100..1200) } else { size };
                let mut contents = vec![0; if dice.u8(..6) == 0 { dice.usize(1..10 * size) } else { 10 * size }];
                dice.fill(&mut contents);
                let (destination, contents) = (viewers[viewer].local_addr().unwrap(), &contents[..]);
                let segment_size = (contents.len() > size).then_some(size);
                socket.try_send(&Transmit { destination, ecn: None, contents, segment_size, src_ip: None }).unwrap();
                sent[viewer].extend(contents.chunks(size).map(<[u8]>::to_vec));
                most_held = most_held.max(socket.batch.lock().held.len());
            }
            while !socket.batch.lock().held.is_empty() {
                tokio::task::yield_now().await;
            }
            for (viewer, packets) in viewers.iter().zip(sent) {
                viewer.set_read_timeout(Some(std::time::Duration::from_secs(10))).unwrap();
                for packet in packets {
                    let mut received = [0; 2048];
                    let length = viewer.recv(&mut received).unwrap();
                    assert_eq!(received[..length], packet);
                }
            }
        }
        assert_eq!(most_held, 50 * 1200);
    }
}
