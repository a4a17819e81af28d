//! Binds one port number for both TCP and UDP.

use std::net::{SocketAddr, UdpSocket};

use tokio::net::TcpListener;

use crate::{Error, Result, bind_udp};

/// How many of the kernel's free TCP ports are tried for one that is free for UDP too.
const MAX_ATTEMPTS: usize = 20;

pub(super) struct Sockets {
    pub address: SocketAddr,
    pub tcp: TcpListener,
    pub udp: UdpSocket,
}

impl Sockets {
    pub async fn bind(wanted: SocketAddr) -> Result<Self> {
        let mut attempts = 1;
        loop {
            match Self::bind_once(wanted).await {
                Err(Error::AddressInUse { .. }) if wanted.port() == 0 && attempts < MAX_ATTEMPTS => attempts += 1,
                outcome => return outcome,
            }
        }
    }

    async fn bind_once(wanted: SocketAddr) -> Result<Self> {
        let tcp = TcpListener::bind(wanted).await.map_err(|cause| Error::of_listener(wanted, "TCP", cause))?;
        let address = tcp.local_addr().map_err(Error::System)?;
        let udp = bind_udp(address).map_err(|cause| Error::of_listener(address, "UDP", cause))?;
        Ok(Self { address, tcp, udp })
    }
}
