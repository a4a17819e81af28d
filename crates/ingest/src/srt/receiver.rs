//! Drives srt-protocol's receiver for one caller.

use std::time::Instant;

use srt_protocol::connection::{Connection, DuplexConnection};
use srt_protocol::packet::{ControlPacket, ControlTypes, Packet, SrtControlPacket, TimeStamp};
use tokio::sync::mpsc::Sender;
use tokio::time::sleep_until;

use super::Caller;
use super::handshake::Handshake;
use crate::Chunk;

impl Caller {
    /// Sends `answer`, which completes the handshake, and then passes on the caller's bytes until either end stops.
    pub(super) async fn receive(&mut self, connection: Connection, answer: &Packet, chunks: Sender<Chunk>) {
        let mut connection = DuplexConnection::new(connection);
        self.listener.send(answer, self.address).await;
        loop {
            while let Some((_, bytes)) = connection.next_data(Instant::now()) {
                let _ = chunks.send(Chunk::new(bytes, true)).await;
            }
            let wake = connection.check_timers(Instant::now());
            while let Some((packet, _)) = connection.next_packet(Instant::now()) {
                self.listener.send(&packet, self.address).await;
            }
            if !connection.is_open() {
                return;
            }
            let (arrived, datagram) = tokio::select! {
                biased;
                () = chunks.closed() => break,
                received = self.datagrams.recv() => match received {
                    Some(received) => received,
                    None => break,
                },
                () = sleep_until(wake.into()) => continue,
            };
            if Handshake::parse(&datagram, self.address, arrived).is_some() {
                // The answer was lost.
                self.listener.send(answer, self.address).await;
            } else if let Some(packet) = Packet::parse(&mut &datagram[..], false).ok().filter(is_for_receiver) {
                connection.handle_packet_input(arrived, Ok((packet, self.address)));
            }
        }
        let (timestamp, dest_sockid) = (TimeStamp::from_micros(0), connection.settings().remote_sockid);
        let goodbye = ControlPacket { timestamp, dest_sockid, control_type: ControlTypes::Shutdown };
        self.listener.send(&goodbye.into(), self.address).await;
    }
}

fn is_for_receiver(packet: &Packet) -> bool {
    use ControlTypes::{Ack2, DropRequest, KeepAlive, Shutdown, Srt};
    packet.control().is_none_or(|control| {
        matches!(
            control.control_type,
            Ack2(_) | DropRequest { .. } | KeepAlive | Shutdown | Srt(SrtControlPacket::KeyRefreshRequest(_))
        )
    })
}
