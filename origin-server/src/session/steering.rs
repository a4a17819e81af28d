//! Spreads one UDP port over several sockets, and keeps each connection on its own when the viewer's address changes.
//!
//! The kernel gives a handshake to a socket by a hash of the addresses. That socket's endpoint then issues only
//! connection ids whose first byte, modulo the number of sockets, is its own place. A filter picks the socket for every
//! later packet by that byte.

use std::io;
use std::net::UdpSocket;
use std::time::Duration;

use quinn_proto::{ConnectionId, ConnectionIdGenerator, HashedConnectionIdGenerator, InvalidCid};
use wtransport::quinn::EndpointConfig;

/// `first`, and as many more on its port as make `count`, in the order of their places. Where the system cannot steer
/// packets, `first` alone.
pub(super) fn share_port(first: UdpSocket, count: u8) -> Vec<UdpSocket> {
    let others = if count > 1 { bind_others(&first, count) } else { Ok(Vec::new()) };
    let others = others.inspect_err(|cause| tracing::info!("one thread serves WebTransport: {cause}"));
    [first].into_iter().chain(others.unwrap_or_default()).collect()
}

#[cfg(target_os = "linux")]
fn bind_others(first: &UdpSocket, count: u8) -> io::Result<Vec<UdpSocket>> {
    use nix::libc::{
        BPF_A, BPF_ABS, BPF_ALU, BPF_B, BPF_JMP, BPF_JSET, BPF_K, BPF_LD, BPF_MOD, BPF_RET, sock_filter, sock_fprog,
    };
    use nix::sys::socket::{setsockopt, sockopt};

    const LONG_HEADER: u32 = 0x80;
    /// No socket has this place, so the kernel goes by its hash.
    const BY_ADDRESS: u32 = u32::MAX;

    // `first` was bound without this, so a port that another origin has was refused, and is never shared with it.
    setsockopt(first, sockopt::ReusePort, &true)?;
    let address = first.local_addr()?;
    let others = (1..count).map(|_| super::settings::bind(address, true)).collect::<io::Result<_>>()?;
    let step = |code: u32, k: u32| sock_filter { code: code as u16, jt: 0, jf: 0, k };
    let mut filter = [
        step(BPF_LD | BPF_B | BPF_ABS, 0),
        sock_filter { jt: 3, ..step(BPF_JMP | BPF_JSET | BPF_K, LONG_HEADER) },
        step(BPF_LD | BPF_B | BPF_ABS, 1),
        step(BPF_ALU | BPF_MOD | BPF_K, count.into()),
        step(BPF_RET | BPF_A, 0),
        step(BPF_RET | BPF_K, BY_ADDRESS),
    ];
    let program = sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    setsockopt(first, sockopt::AttachReusePortCbpf, &program)?;
    Ok(others)
}

#[cfg(not(target_os = "linux"))]
fn bind_others(_: &UdpSocket, _: u8) -> io::Result<Vec<UdpSocket>> {
    Err(io::Error::other("only Linux can steer one port's packets among several sockets"))
}

/// For the endpoint on socket number `place` of `count`.
pub(super) fn endpoint_config(place: u8, count: u8) -> EndpointConfig {
    let mut config = EndpointConfig::default();
    config.cid_generator(move || Box::new(SteeredIds { ids: HashedConnectionIdGenerator::new(), place, count }));
    config
}

struct SteeredIds {
    ids: HashedConnectionIdGenerator,
    place: u8,
    count: u8,
}

impl ConnectionIdGenerator for SteeredIds {
    fn generate_cid(&mut self) -> ConnectionId {
        loop {
            let id = self.ids.generate_cid();
            if id[0] % self.count == self.place {
                return id;
            }
        }
    }

    fn validate(&self, id: &ConnectionId) -> Result<(), InvalidCid> {
        self.ids.validate(id)
    }

    fn cid_len(&self) -> usize {
        self.ids.cid_len()
    }

    fn cid_lifetime(&self) -> Option<Duration> {
        self.ids.cid_lifetime()
    }
}
