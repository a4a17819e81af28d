//! The one UDP port of all sessions. A signed ICE check ties its sender's address to a session, which then gets all
//! that comes from there. Anything else is dropped unanswered.

use std::collections::VecDeque;
use std::io::{self, IoSliceMut};
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Instant;

use quinn_udp::{RecvMeta, Transmit, UdpSocketState};
use str0m::IceCreds;
use tokio::io::Interest;
use tokio::net::UdpSocket;
use tokio::sync::mpsc;
use tracing_mutex::parkinglot::Mutex;

use super::stun::Check;

/// A keyframe comes as one burst.
const RECEIVE_BUFFER_BYTES: usize = 2 << 20;
/// The system may join the datagrams of one sender, up to this size.
const READ_BYTES: usize = 64 << 10;
/// str0m's own limit.
const MAX_DATAGRAM_BYTES: usize = 2000;
/// For each session. More are dropped, as a router would drop them.
const QUEUE_DATAGRAMS: usize = 2048;
/// For each session. Beyond it, the address that has gone longest without a check is forgotten.
const MAX_PATHS: usize = 16;

pub(super) struct Datagram {
    pub bytes: Vec<u8>,
    pub from: SocketAddr,
    pub at: Instant,
    /// Whether it is a check that has proved the session's password.
    pub is_check: bool,
}

#[derive(Clone, Copy)]
struct Path {
    remote: SocketAddr,
    /// The address that was dialled. A publisher ignores replies from any other of this machine's.
    local: Option<IpAddr>,
}

struct Route {
    credentials: IceCreds,
    paths: VecDeque<Path>,
    queue: mpsc::Sender<Datagram>,
}

pub(super) struct Port {
    pub address: SocketAddr,
    socket: UdpSocket,
    state: UdpSocketState,
    /// No more than there are feeds, so a search is quick.
    routes: Mutex<Vec<Route>>,
}

impl Port {
    pub async fn bind(address: SocketAddr) -> io::Result<Arc<Self>> {
        let socket = UdpSocket::bind(address).await?;
        let state = UdpSocketState::new((&socket).into())?;
        // Where the system grants less, more packets are resent.
        let _ = state.set_recv_buffer_size((&socket).into(), RECEIVE_BUFFER_BYTES);
        Ok(Arc::new(Self { address: socket.local_addr()?, socket, state, routes: Mutex::default() }))
    }

    /// The datagrams of the session that has these credentials, until the receiver is dropped.
    pub fn open(&self, credentials: IceCreds) -> mpsc::Receiver<Datagram> {
        let (queue, datagrams) = mpsc::channel(QUEUE_DATAGRAMS);
        let mut routes = self.routes.lock();
        routes.retain(|route| !route.queue.is_closed());
        routes.push(Route { credentials, paths: VecDeque::new(), queue });
        datagrams
    }

    /// Sends only where a check came from. What the system has no room for is lost, as it might be on the way.
    pub fn send(&self, to: SocketAddr, contents: &[u8]) {
        let path = self.routes.lock().iter().flat_map(|route| &route.paths).find(|path| path.leads_to(to)).copied();
        if let Some(Path { remote: destination, local: src_ip }) = path {
            let transmit = Transmit { destination, ecn: None, contents, segment_size: None, src_ip };
            let _ = self.state.try_send((&self.socket).into(), &transmit);
        }
    }

    /// Returns only if the socket fails.
    pub async fn receive(self: Arc<Self>) -> io::Result<()> {
        let (mut buffer, mut meta) = (vec![0; READ_BYTES], [RecvMeta::default()]);
        loop {
            let read = || self.state.recv((&self.socket).into(), &mut [IoSliceMut::new(&mut buffer)], &mut meta);
            self.socket.async_io(Interest::READABLE, read).await?;
            let [RecvMeta { addr: remote, len, stride, dst_ip: local, .. }] = meta;
            for bytes in buffer[..len].chunks(stride.max(1)).filter(|bytes| bytes.len() <= MAX_DATAGRAM_BYTES) {
                self.route(bytes, Path { remote, local });
            }
        }
    }

    fn route(&self, bytes: &[u8], path: Path) -> Option<()> {
        let (from, at) = (canonical(path.remote), Instant::now());
        let mut routes = self.routes.lock();
        let Some(check) = Check::parse(bytes) else {
            let route = routes.iter().find(|route| route.paths.iter().any(|path| path.leads_to(from)))?;
            return route.queue.try_send(Datagram { bytes: bytes.into(), from, at, is_check: false }).ok();
        };
        let is_proved = |IceCreds { ufrag, pass }: &IceCreds| ufrag == check.ufrag() && check.is_signed_with(pass);
        let index = routes.iter().position(|route| is_proved(&route.credentials))?;
        // A publisher that dials again may have the same address.
        routes.iter_mut().for_each(|route| route.paths.retain(|path| !path.leads_to(from)));
        let route = &mut routes[index];
        route.paths.truncate(MAX_PATHS - 1);
        route.paths.push_front(path);
        let bytes = check.with_priority(&route.credentials.pass).unwrap_or_else(|| bytes.into());
        route.queue.try_send(Datagram { bytes, from, at, is_check: true }).ok()
    }
}

impl Path {
    fn leads_to(&self, address: SocketAddr) -> bool {
        canonical(self.remote) == address
    }
}

/// A socket on `[::]` gives IPv4 senders as IPv6 addresses.
fn canonical(address: SocketAddr) -> SocketAddr {
    (address.ip().to_canonical(), address.port()).into()
}
