//! A session over a WebSocket, for a viewer whose browser or network has no WebTransport.
//!
//! Each binary message starts with its channel. The player counts the datagrams that it has received, and those counts
//! reach the Sender as QUIC's acknowledgements would. So rate control keeps TCP's queue short, and frames wait in the
//! Sender, where they can still be dropped.

mod unacknowledged;
mod writer;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{Message, WebSocket};
use futures_util::StreamExt;
use futures_util::stream::SplitStream;
use tokio::time::{Instant, timeout, timeout_at};
use weir_engine::{Config, Fec, RateControl};
use weir_wire::ErrorKind;

use self::unacknowledged::Unacknowledged;
use self::writer::Writer;
use super::connection::{Connection, End, LINGER, Received};
use super::link::Link;
use super::settings::STREAM_BUFFER_BYTES;
use super::{Shared, Visit, lifecycle, pool};

const DATAGRAM: u8 = 0;
const CONTROL: u8 = 1;
const ACK: u8 = 2;
/// With its headers it fits one TCP segment, and is paced as finely as over QUIC.
const MAX_DATAGRAM: usize = 1400;

struct Socket {
    peer: SocketAddr,
    incoming: SplitStream<WebSocket>,
    writer: Writer,
    link: Arc<Link>,
    unacknowledged: Unacknowledged,
    /// Those that came during the wait in line; at most [`STREAM_BUFFER_BYTES`].
    early_commands: Vec<u8>,
    heard_at: Instant,
    idle_timeout: Duration,
}

/// Runs the session that `visit` asks for.
pub(crate) async fn run(socket: WebSocket, peer: SocketAddr, visit: &Visit, shared: &Shared) {
    let (outgoing, incoming) = socket.split();
    let link = Arc::new(Link::new(shared.gate.clock));
    let socket = Socket {
        peer,
        incoming,
        writer: Writer::new(outgoing, shared.connections.keep_alive(), shared.bottleneck(visit)),
        link: link.clone(),
        unacknowledged: Unacknowledged::default(),
        early_commands: Vec::new(),
        heard_at: Instant::now(),
        idle_timeout: shared.connections.idle_timeout,
    };
    lifecycle::run(socket, visit, link, shared).await;
}

fn violation(what: &str) -> End {
    End::Failed(ErrorKind::Protocol, format!("The player sent {what}. Reload the page."))
}

impl Socket {
    /// The next message that is for the Sender.
    async fn read(&mut self) -> Result<Received, End> {
        loop {
            let deadline = self.heard_at + self.idle_timeout;
            let Ok(Some(Ok(message))) = timeout_at(deadline, self.incoming.next()).await else { return Err(End::Gone) };
            self.heard_at = Instant::now();
            let bytes = match message {
                Message::Binary(bytes) => bytes,
                Message::Text(_) => return Err(violation("a text message")),
                // The next read answers a close, and then ends.
                Message::Ping(_) | Message::Pong(_) | Message::Close(_) => continue,
            };
            match bytes[..] {
                [DATAGRAM, ..] => return Ok(Received::Datagram(bytes.slice(1..))),
                [CONTROL, ..] => return Ok(Received::Commands(bytes.slice(1..))),
                [ACK, low, high, ..] => self.acknowledge(u16::from_le_bytes([low, high]))?,
                [] | [ACK, ..] => return Err(violation("a message that is cut short")),
                // A later version's channel.
                _ => {}
            }
        }
    }

    fn acknowledge(&mut self, count: u16) -> Result<(), End> {
        let ack = self.unacknowledged.settle(count).map_err(|_| violation("a count of more than it was sent"))?;
        if let Some(ack) = ack {
            self.link.record(self.link.clock.now(), ack);
        }
        Ok(())
    }
}

impl Connection for Socket {
    const KIND: &str = "websocket";
    const FOLDER: &str = "/ws/";

    /// TCP loses nothing, and has no controller of quinn's to follow.
    fn adapt(config: Config) -> Config {
        let rate_control = match config.rate_control {
            RateControl::Cubic | RateControl::Bbr => RateControl::Scp,
            other => other,
        };
        Config { rate_control, fec: Fec::Off, ..config }
    }

    fn peer(&self) -> SocketAddr {
        self.peer
    }

    fn rtt(&self) -> Option<Duration> {
        None
    }

    fn max_datagram(&self) -> Option<usize> {
        Some(MAX_DATAGRAM)
    }

    fn room(&self, _: usize) -> usize {
        self.unacknowledged.room().min(self.writer.room())
    }

    fn send_datagram(&mut self, datagram: &[u8]) -> Result<(), End> {
        self.unacknowledged.push(self.link.clock.now(), datagram.len());
        self.writer.try_send(Message::binary(pool::join(&[DATAGRAM], datagram)))
    }

    async fn write_notices(&mut self, bytes: &[u8]) -> Result<(), End> {
        self.writer.send(Message::binary([&[CONTROL], bytes].concat())).await
    }

    async fn receive(&mut self) -> Result<Received, End> {
        if self.early_commands.is_empty() {
            return self.read().await;
        }
        Ok(Received::Commands(std::mem::take(&mut self.early_commands).into()))
    }

    async fn ended(&mut self) -> End {
        loop {
            match self.read().await {
                Ok(Received::Datagram(_)) => {}
                Ok(Received::Commands(bytes)) => {
                    if self.early_commands.len() + bytes.len() > STREAM_BUFFER_BYTES as usize {
                        return violation("too many commands while it waited");
                    }
                    self.early_commands.extend(bytes);
                }
                Err(end) => return end,
            }
        }
    }

    async fn finish(&mut self) {
        if self.writer.send(Message::Close(None)).await.is_ok() {
            let _ = timeout(LINGER, async { while let Some(Ok(_)) = self.incoming.next().await {} }).await;
        }
    }
}
