//! Stands between quinn and its UDP socket, and sends what is for a squeezed viewer through that viewer's bottleneck.

use std::collections::HashMap;
use std::io::{self, IoSliceMut};
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until, timeout};
use tracing_mutex::parkinglot::Mutex;
use wtransport::quinn::udp::{EcnCodepoint, RecvMeta, Transmit};
use wtransport::quinn::{AsyncUdpSocket, Connection, UdpPoller};

use super::Bottleneck;

/// The most packets on their way to one viewer, queued or delayed. Further ones are lost.
const MAX_PACKETS: usize = 2048;
const IP_AND_UDP_BYTES: usize = 28;
/// How often to look whether a viewer's address has changed, which quinn gives no signal of.
const ADDRESS_CHECK: Duration = Duration::from_millis(250);

#[derive(Debug)]
pub(crate) struct SqueezedSocket {
    inner: Arc<dyn AsyncUdpSocket>,
    /// At most one for each connection.
    lines: Mutex<HashMap<SocketAddr, Line>>,
}

#[derive(Debug)]
struct Line {
    bottleneck: Bottleneck,
    packets: mpsc::Sender<Packet>,
}

#[derive(Debug)]
struct Packet {
    arrival: Instant,
    destination: SocketAddr,
    source: Option<IpAddr>,
    ecn: Option<EcnCodepoint>,
    contents: Vec<u8>,
}

impl SqueezedSocket {
    pub fn new(inner: Arc<dyn AsyncUdpSocket>) -> Arc<Self> {
        Arc::new(Self { inner, lines: Mutex::default() })
    }

    /// Squeezes what goes to the peer of `quic`, from now until that closes.
    pub fn squeeze(self: Arc<Self>, quic: Connection, bottleneck: Bottleneck) {
        let (packets, on_their_way) = mpsc::channel(MAX_PACKETS);
        let mut address = quic.remote_address();
        self.lines.lock().insert(address, Line { bottleneck, packets });
        tokio::spawn(deliver(on_their_way, self.inner.clone()));
        tokio::spawn(async move {
            while timeout(ADDRESS_CHECK, quic.closed()).await.is_err() {
                let before = std::mem::replace(&mut address, quic.remote_address());
                let mut lines = self.lines.lock();
                if let Some(line) = lines.remove(&before) {
                    lines.insert(address, line);
                }
            }
            self.lines.lock().remove(&address);
        });
    }
}

async fn deliver(mut packets: mpsc::Receiver<Packet>, socket: Arc<dyn AsyncUdpSocket>) {
    while let Some(Packet { arrival, destination, source, ecn, contents }) = packets.recv().await {
        // A timer would round up to the next millisecond.
        if arrival > Instant::now() {
            sleep_until(arrival).await;
        }
        // What a full socket refuses is lost, as it would be further on.
        let _ =
            socket.try_send(&Transmit { destination, ecn, contents: &contents, segment_size: None, src_ip: source });
    }
}

impl AsyncUdpSocket for SqueezedSocket {
    fn try_send(&self, transmit: &Transmit) -> io::Result<()> {
        let &Transmit { destination, ecn, contents, segment_size, src_ip: source } = transmit;
        let mut lines = self.lines.lock();
        let Some(line) = lines.get_mut(&destination) else {
            drop(lines);
            return self.inner.try_send(transmit);
        };
        let now = Instant::now();
        for contents in contents.chunks(segment_size.unwrap_or(usize::MAX)) {
            if let Ok(place) = line.packets.try_reserve()
                && let Some(arrival) = line.bottleneck.carry(now, contents.len() + IP_AND_UDP_BYTES)
            {
                place.send(Packet { arrival, destination, source, ecn, contents: contents.into() });
            }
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
