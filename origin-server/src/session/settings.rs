//! The UDP socket, and QUIC's limits.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::Duration;

use socket2::{Domain, Socket, Type};
use wtransport::quinn::{ServerConfig, TransportConfig, crypto};

use crate::config::ConnectionLimits;

/// Asked of the kernel for each direction, so that a pause of the process loses no acknowledgements.
pub(crate) const SOCKET_BUFFER_BYTES: usize = 4 << 20;
/// Until it is measured. quinn's default of 333 ms waits a second for a lost handshake packet.
const INITIAL_RTT: Duration = Duration::from_millis(100);
/// HTTP/3 needs one request stream and three one-way streams; browsers open a few more to keep servers tolerant.
const MAX_STREAMS: u32 = 8;
/// Streams carry only the request and control messages.
pub(super) const STREAM_BUFFER_BYTES: u32 = 16 << 10;
/// Holds one burst from the Sender. The session never overfills it, which would make quinn drop the oldest.
pub(super) const SEND_DATAGRAM_BYTES: usize = 64 << 10;
const RECEIVE_DATAGRAM_BYTES: usize = 32 << 10;
/// Packets held for clients that have not been answered yet.
const MAX_UNANSWERED: usize = 1024;
const UNANSWERED_BYTES_EACH: u64 = 16 << 10;

/// A UDP socket with room for many connections' packets.
pub fn bind_udp(address: SocketAddr) -> io::Result<UdpSocket> {
    bind(address, false)
}

pub(super) fn bind(address: SocketAddr, shares_port: bool) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    if shares_port {
        socket.set_reuse_port(true)?;
    }
    socket.bind(&address.into())?;
    for outcome in [socket.set_recv_buffer_size(SOCKET_BUFFER_BYTES), socket.set_send_buffer_size(SOCKET_BUFFER_BYTES)]
    {
        if let Err(cause) = outcome {
            tracing::debug!("the UDP socket keeps its default buffer: {cause}");
        }
    }
    Ok(socket.into())
}

/// An IPv4 peer of an IPv6 socket, by its IPv4 address.
pub(crate) fn canonical(peer: SocketAddr) -> SocketAddr {
    (peer.ip().to_canonical(), peer.port()).into()
}

/// The QUIC settings of every viewer's connection, but for its congestion controller and its idle time.
pub fn quic_settings() -> TransportConfig {
    let mut transport = TransportConfig::default();
    transport
        .initial_rtt(INITIAL_RTT)
        .max_concurrent_bidi_streams(MAX_STREAMS.into())
        .max_concurrent_uni_streams(MAX_STREAMS.into())
        .stream_receive_window(STREAM_BUFFER_BYTES.into())
        .receive_window((4 * STREAM_BUFFER_BYTES).into())
        .send_window(STREAM_BUFFER_BYTES.into())
        .datagram_send_buffer_size(SEND_DATAGRAM_BYTES)
        .datagram_receive_buffer_size(Some(RECEIVE_DATAGRAM_BYTES))
        // Packets stay at QUIC's least size, 1200 bytes. Quinn takes a burst of losses for a sign that a larger one no
        // longer fits, and the Sender could then not resend what it had already cut to that size.
        .mtu_discovery_config(None);
    transport
}

/// A viewer that is silent for the idle time has gone. One that is paused answers keep-alives.
pub(super) fn for_viewer(limits: &ConnectionLimits) -> TransportConfig {
    let mut transport = quic_settings();
    transport.max_idle_timeout(limits.idle_timeout.try_into().ok()).keep_alive_interval(Some(limits.keep_alive()));
    transport
}

pub(super) fn server(certificate: Arc<dyn crypto::ServerConfig>) -> ServerConfig {
    let mut config = ServerConfig::with_crypto(certificate);
    config.max_incoming(MAX_UNANSWERED).incoming_buffer_size(UNANSWERED_BYTES_EACH);
    config
}
