//! A UDP relay for one client, which the origin sees move when the relay changes its own address.

use std::net::{Ipv4Addr, SocketAddr};

use tokio::net::UdpSocket;
use tokio::sync::mpsc;

pub struct Relay {
    pub address: SocketAddr,
    moves: mpsc::Sender<UdpSocket>,
}

impl Relay {
    /// Passes on the client's first `packets`, and all that the origin sends.
    pub async fn to(origin: SocketAddr, mut packets: usize) -> Self {
        let near = bind(Ipv4Addr::LOCALHOST).await;
        let (address, (moves, mut moved)) = (near.local_addr().unwrap(), mpsc::channel(1));
        let mut far = bind(Ipv4Addr::LOCALHOST).await;
        tokio::spawn(async move {
            let (mut up, mut down, mut client) = ([0; 2048], [0; 2048], address);
            loop {
                tokio::select! {
                    Ok((length, from)) = near.recv_from(&mut up), if packets > 0 => {
                        (client, packets) = (from, packets - 1);
                        far.send_to(&up[..length], origin).await.unwrap();
                    }
                    Ok(length) = far.recv(&mut down) => drop(near.send_to(&down[..length], client).await),
                    socket = moved.recv() => match socket {
                        Some(socket) => far = socket,
                        None => return,
                    },
                }
            }
        });
        Self { address, moves }
    }

    /// Sends from a new port of `ip`. Whatever goes to the old one is lost.
    pub async fn move_to(&self, ip: Ipv4Addr) {
        self.moves.send(bind(ip).await).await.unwrap();
    }
}

async fn bind(ip: Ipv4Addr) -> UdpSocket {
    UdpSocket::bind((ip, 0)).await.unwrap()
}
