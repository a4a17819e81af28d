//! Whether the ports are free, and whether the system's limits leave room for a crowd.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::Finding;
use super::Finding::{Doubt, Fault, Fine};
use crate::Error;
use crate::cli::sockets::Sockets;
use crate::config::{ReachOptions, from_this_machine};
use crate::http::DESCRIPTORS;
use crate::session::{SOCKET_BUFFER_BYTES, bind_udp};

/// For HTTP connections and the store, beside one for each viewer on a WebSocket.
const OTHER_DESCRIPTORS: usize = 2048;
const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_ANSWER_BYTES: u64 = 64 << 10;

pub(super) struct Ports {
    pub finding: Finding,
    pub has_origin: bool,
}

pub(super) async fn ports(options: &ReachOptions) -> Ports {
    let bound = Sockets::bind(options);
    let has_origin = bound.is_err() && has_origin(options.metrics_listen.unwrap_or(options.listen)).await;
    let finding = match bound {
        Ok(Sockets { address, udp_address, .. }) => Fine(format!("TCP {address} and UDP {udp_address} are free")),
        Err(_) if has_origin => Fine(format!("an origin is running on {}", options.listen)),
        Err(Error::Listen { address, cause }) if cause.kind() == ErrorKind::PermissionDenied => Doubt(format!(
            "this user may not listen on {address}; run it from the systemd unit, which may, or choose a port from \
             1024 up with --listen"
        )),
        Err(error) => Fault(error.to_string()),
    };
    Ports { finding, has_origin }
}

/// Whether it is Weir that has the port, on this machine.
async fn has_origin(listen: SocketAddr) -> bool {
    let ask = async {
        // Only an address of this machine can be bound.
        std::net::UdpSocket::bind((listen.ip(), 0))?;
        let (mut stream, mut answer) = (TcpStream::connect(from_this_machine(listen)).await?, String::new());
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").await?;
        stream.take(MAX_ANSWER_BYTES).read_to_string(&mut answer).await.map(|_| answer)
    };
    matches!(timeout(TIMEOUT, ask).await, Ok(Ok(answer)) if answer.contains("weir_viewers"))
}

pub(super) fn buffers() -> Finding {
    let granted = bind_udp((Ipv4Addr::LOCALHOST, 0).into()).and_then(|socket| {
        let options = SockRef::from(&socket);
        // Linux reports twice what it granted.
        Ok(options.recv_buffer_size()?.min(options.send_buffer_size()?) / if cfg!(target_os = "linux") { 2 } else { 1 })
    });
    let wanted = SOCKET_BUFFER_BYTES;
    match granted {
        Ok(bytes) if bytes >= wanted => Fine(format!("{} KiB each way", bytes >> 10)),
        Ok(bytes) => Doubt(format!(
            "{} KiB would lose packets in a crowd; run sysctl -w net.core.rmem_max={wanted} net.core.wmem_max={wanted}",
            bytes >> 10
        )),
        Err(cause) => Fault(Error::System(cause).to_string()),
    }
}

pub(super) fn descriptors(viewers: usize) -> Finding {
    match (*DESCRIPTORS, viewers + OTHER_DESCRIPTORS) {
        (most, wanted) if most >= wanted => Fine(format!("up to {most}")),
        (most, wanted) => Doubt(format!(
            "{most} are too few if all viewers use WebSockets; raise ulimit -Hn or LimitNOFILE to {wanted}"
        )),
    }
}
