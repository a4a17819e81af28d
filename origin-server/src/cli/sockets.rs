//! Binds the origin's TCP and UDP ports, which have one number unless the operator says otherwise.

use std::io;
use std::net::{SocketAddr, UdpSocket};

use socket2::SockRef;
use tokio::net::{TcpListener, TcpSocket};

use crate::config::ReachOptions;
use crate::error::SetupError;
use crate::session::bind_udp;
use crate::{Error, Result};

/// How many of the kernel's free TCP ports are tried for one that is free for UDP too.
const MAX_ATTEMPTS: usize = 20;
/// Connections that wait in the kernel to be accepted.
const BACKLOG: u32 = 1024;

pub(super) struct Sockets {
    pub address: SocketAddr,
    pub tcp: TcpListener,
    pub udp_address: SocketAddr,
    pub udp: UdpSocket,
    /// For `--metrics-listen`.
    pub metrics: Option<TcpListener>,
}

impl Sockets {
    pub fn bind(options: &ReachOptions) -> Result<Self> {
        let mut attempts = 1;
        loop {
            match Self::bind_once(options) {
                Err(Error::AddressInUse { .. }) if options.listen.port() == 0 && attempts < MAX_ATTEMPTS => {
                    attempts += 1
                }
                outcome => return outcome,
            }
        }
    }

    fn bind_once(options: &ReachOptions) -> Result<Self> {
        let (wanted, for_udp) = (options.listen, options.listen_udp);
        let tcp = bind_tcp(wanted).map_err(|cause| Error::of_listener(wanted, "TCP", cause))?;
        let address = tcp.local_addr().map_err(Error::System)?;
        let for_udp = for_udp.unwrap_or(address);
        let udp = bind_udp(for_udp).map_err(|cause| Error::of_listener(for_udp, "UDP", cause))?;
        let for_metrics = |address| bind_tcp(address).map_err(|cause| SetupError::MetricsListen { address, cause });
        let metrics = options.metrics_listen.map(for_metrics).transpose()?;
        Ok(Self { address, tcp, udp_address: udp.local_addr().map_err(Error::System)?, udp, metrics })
    }
}

fn bind_tcp(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    if address.is_ipv6() {
        SockRef::from(&socket).set_only_v6(false)?;
    }
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}
