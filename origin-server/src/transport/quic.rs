//! A WebTransport session and its control stream, which the origin opens, as a [`Connection`].

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;
use wtransport::quinn::{RecvStream, SendDatagramError, SendStream};

use super::connection::{Connection, End, LINGER, PATIENCE, Received};
use super::link::Link;
use super::settings::SEND_DATAGRAM_BYTES;
use super::webtransport::Session;

/// The most that quinn's queue holds for a datagram besides its payload.
const QUEUE_OVERHEAD: usize = 48;
const CONTROL_READ_BYTES: usize = 256;

pub(super) struct Quic {
    notices: SendStream,
    commands: RecvStream,
    session: Session,
    link: Arc<Link>,
}

impl Quic {
    pub async fn open(session: Session, link: Arc<Link>) -> Option<Self> {
        let (notices, commands) = timeout(PATIENCE, session.open_stream()).await.ok()?.ok()?;
        Some(Self { notices, commands, session, link })
    }
}

impl Connection for Quic {
    fn peer(&self) -> SocketAddr {
        self.session.quic.remote_address()
    }

    fn rtt(&self) -> Option<Duration> {
        Some(self.session.quic.rtt())
    }

    fn max_datagram(&self) -> Option<usize> {
        self.session.max_datagram()
    }

    fn room(&self, datagram: usize) -> usize {
        self.session.quic.datagram_send_buffer_space() / (datagram + QUEUE_OVERHEAD)
    }

    fn send_datagram(&mut self, datagram: &[u8]) -> Result<(), End> {
        self.link.hand_over(datagram.len());
        match self.session.send_datagram(datagram) {
            Ok(()) => Ok(()),
            // The path's MTU fell a moment ago. The Sender repairs this like any other loss.
            Err(SendDatagramError::TooLarge) => {
                self.link.take_unsent(datagram.len());
                Ok(())
            }
            Err(_) => Err(End::Gone),
        }
    }

    fn reconcile(&self) {
        let space = self.session.quic.datagram_send_buffer_space() + QUEUE_OVERHEAD;
        self.link.reconcile(SEND_DATAGRAM_BYTES.saturating_sub(space));
    }

    async fn write_notices(&mut self, bytes: &[u8]) -> Result<(), End> {
        timeout(PATIENCE, self.notices.write_all(bytes)).await.ok().and_then(Result::ok).ok_or(End::Gone)
    }

    async fn receive(&mut self) -> Result<Received, End> {
        let received = tokio::select! {
            datagram = self.session.receive_datagram() => datagram.ok().map(Received::Datagram),
            read = self.commands.read_chunk(CONTROL_READ_BYTES, true) => {
                read.ok().flatten().map(|chunk| Received::Commands(chunk.bytes))
            }
        };
        received.ok_or(End::Gone)
    }

    async fn ended(&mut self) -> End {
        self.session.quic.closed().await;
        End::Gone
    }

    async fn finish(&mut self) {
        if self.notices.finish().is_ok()
            && let Ok(Ok(None)) = timeout(PATIENCE, self.notices.stopped()).await
        {
            let _ = timeout(LINGER, self.ended()).await;
        }
    }
}
