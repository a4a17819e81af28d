//! One UDP socket's QUIC endpoint: screens each newcomer, and starts its session.

use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;
use wtransport::quinn::{self, AsyncUdpSocket, Endpoint, EndpointConfig, Incoming, Runtime};

use super::batching::BatchingSocket;
use super::controller::Factory;
use super::link::Link;
use super::quic::Quic;
use super::reader::EagerReader;
use super::webtransport::Session;
use super::{Shared, canonical, lifecycle, settings};
use crate::admission::Slot;
use crate::demo::SqueezedSocket;
use crate::{Error, Result};

/// From a client's first packet to its request for a session.
const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
/// The most handshakes under way on one socket. From half of this on, a client must first prove its address.
const MAX_HANDSHAKES: usize = 1024;

pub(super) struct Listener {
    pub endpoint: Endpoint,
    server_config: quinn::ServerConfig,
    shared: Arc<Shared>,
    handshakes: Arc<Semaphore>,
    /// Only with `--demo`.
    squeezed: Option<Arc<SqueezedSocket>>,
}

impl Listener {
    /// Its packets are read on the runtime that this is called in.
    pub fn new(socket: UdpSocket, config: EndpointConfig, shared: Arc<Shared>) -> Result<Self> {
        let server_config = settings::server(shared.certificates.current()?);
        let runtime = Arc::new(EagerReader::default());
        let socket: Arc<dyn AsyncUdpSocket> =
            BatchingSocket::new(runtime.wrap_udp_socket(socket).map_err(Error::System)?);
        let squeezed = shared.demo.is_some().then(|| SqueezedSocket::new(socket.clone()));
        let socket = squeezed.clone().map_or(socket, |squeezed| squeezed);
        let endpoint = Endpoint::new_with_abstract_socket(config, Some(server_config.clone()), socket, runtime);
        let handshakes = Arc::new(Semaphore::new(MAX_HANDSHAKES));
        Ok(Self { endpoint: endpoint.map_err(Error::System)?, server_config, shared, handshakes, squeezed })
    }

    /// Accepts connections until the socket fails. `all` are the origin's listeners, which share one limit.
    pub async fn run(&self, all: &[Self]) -> Error {
        while let Some(incoming) = self.endpoint.accept().await {
            if !incoming.remote_address_validated() && self.handshakes.available_permits() < MAX_HANDSHAKES / 2 {
                // It fails only for an address that is validated already.
                let _ = incoming.retry();
                continue;
            }
            let open = all.iter().map(|listener| listener.endpoint.open_connections()).sum();
            if let Err(error) = self.screen(incoming, open) {
                return error;
            }
        }
        Error::System(std::io::Error::other("the UDP socket has failed"))
    }

    /// Accepts a connection if the limits allow it.
    fn screen(&self, incoming: Incoming, open_connections: usize) -> Result<()> {
        let (shared, peer) = (&self.shared, canonical(incoming.remote_address()));
        let has_room = open_connections < shared.max_connections();
        let Some(handshake) = self.handshakes.clone().try_acquire_owned().ok().filter(|_| has_room) else {
            shared.note_refusal(peer, "connections", "too many connections are open or opening");
            incoming.refuse();
            return Ok(());
        };
        let Some(slot) = shared.slot_for(peer) else {
            incoming.refuse();
            return Ok(());
        };
        // An address that is not proven may be another's, whose count it must not fill.
        let slot = incoming.remote_address_validated().then_some(slot);
        self.accept(incoming, handshake, slot)
    }

    fn accept(&self, incoming: Incoming, handshake: OwnedSemaphorePermit, slot: Option<Slot>) -> Result<()> {
        let (shared, peer) = (self.shared.clone(), canonical(incoming.remote_address()));
        let link = Arc::new(Link::new(shared.gate.clock));
        let mut transport = settings::for_viewer(&shared.connections);
        let factory = Factory { link: link.clone(), rate_control: shared.config.rate_control };
        transport.congestion_controller_factory(Arc::new(factory));
        let mut config = self.server_config.clone();
        config.crypto = shared.certificates.current()?;
        config.transport_config(Arc::new(transport));
        let accepted = incoming.accept_with(Arc::new(config));
        let Ok(connecting) = accepted.inspect_err(|cause| note_failed_handshake(peer, cause)) else { return Ok(()) };
        let squeezed = self.squeezed.clone();
        tokio::spawn(async move {
            let opened = timeout(HANDSHAKE_TIME, Session::accept(connecting)).await;
            drop(handshake);
            match opened {
                Ok(Ok(opened)) => {
                    if let Some(_slot) = slot.or_else(|| shared.slot_for(peer)) {
                        serve(opened, link, &shared, squeezed).await;
                    }
                }
                Ok(Err(cause)) => note_failed_handshake(peer, &*cause),
                Err(cause) => note_failed_handshake(peer, &cause),
            }
        });
        Ok(())
    }
}

async fn serve(session: Session, link: Arc<Link>, shared: &Shared, squeezed: Option<Arc<SqueezedSocket>>) {
    let visit = session.visit.clone();
    if let Some((socket, bottleneck)) = squeezed.zip(shared.bottleneck(&visit)) {
        socket.squeeze(session.quic.clone(), bottleneck);
    }
    if let Some(quic) = Quic::open(session, link.clone()).await {
        lifecycle::run(quic, &visit, link, shared).await;
    }
}

fn note_failed_handshake(peer: SocketAddr, cause: &dyn std::error::Error) {
    // Quoted, since it may hold the peer's own words.
    tracing::debug!("{peer} opened no session: {:?}", cause.to_string());
}
