//! A WebTransport session and its control stream, which the origin opens, as a [`Connection`].

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::sync::mpsc;
use tokio::time::timeout;
use wtransport::quinn::{RecvStream, SendDatagramError, SendStream};

use super::connection::{CONTROL_TIMEOUT, Connection, End, LINGER, Received};
use super::link::Link;
use super::settings::{SEND_DATAGRAM_BYTES, canonical};
use super::webtransport::Session;

/// The most that quinn's queue holds for a datagram besides its payload.
const QUEUE_OVERHEAD: usize = 48;
const CONTROL_READ_BYTES: usize = 256;

pub(super) struct Quic {
    notices: SendStream,
    commands: mpsc::Receiver<Bytes>,
    session: Session,
    /// It never changes, since the packet size is fixed.
    max_datagram: Option<usize>,
    link: Arc<Link>,
}

impl Quic {
    pub async fn open(session: Session, link: Arc<Link>) -> Option<Self> {
        let (notices, stream) = timeout(CONTROL_TIMEOUT, session.open_stream()).await.ok()?.ok()?;
        let (forward, commands) = mpsc::channel(1);
        tokio::spawn(read_commands(stream, forward));
        Some(Self { notices, commands, max_datagram: session.max_datagram(), session, link })
    }

    /// The room in quinn's queue. Asking takes the connection's lock, which an empty queue does not need.
    fn queue_space(&self) -> usize {
        if self.link.has_unsent() { self.session.quic.datagram_send_buffer_space() } else { SEND_DATAGRAM_BYTES }
    }
}

/// A task of its own, because polling a silent stream each time that the session wakes is costly.
async fn read_commands(mut stream: RecvStream, forward: mpsc::Sender<Bytes>) {
    while let Ok(Some(chunk)) = stream.read_chunk(CONTROL_READ_BYTES, true).await
        && forward.send(chunk.bytes).await.is_ok()
    {}
}

impl Connection for Quic {
    const KIND: &str = "webtransport";
    const FOLDER: &str = "/wt/";

    fn peer(&self) -> SocketAddr {
        canonical(self.session.quic.remote_address())
    }

    fn rtt(&self) -> Option<Duration> {
        Some(self.session.quic.rtt())
    }

    fn max_datagram(&self) -> Option<usize> {
        self.max_datagram
    }

    fn room(&self, datagram: usize) -> usize {
        self.queue_space() / (datagram + QUEUE_OVERHEAD)
    }

    fn send_datagram(&mut self, datagram: &[u8]) -> Result<(), End> {
        self.link.hand_over(datagram.len());
        match self.session.send_datagram(datagram) {
            Ok(()) => Ok(()),
            // Only a client that lengthens its connection ids can cause this. To the Sender it is a loss.
            Err(SendDatagramError::TooLarge) => {
                self.link.take_unsent(datagram.len());
                Ok(())
            }
            Err(_) => Err(End::Gone),
        }
    }

    fn reconcile(&self) {
        let space = self.queue_space() + QUEUE_OVERHEAD;
        self.link.reconcile(SEND_DATAGRAM_BYTES.saturating_sub(space));
    }

    async fn write_notices(&mut self, bytes: &[u8]) -> Result<(), End> {
        timeout(CONTROL_TIMEOUT, self.notices.write_all(bytes)).await.ok().and_then(Result::ok).ok_or(End::Gone)
    }

    async fn receive(&mut self) -> Result<Received, End> {
        let received = tokio::select! {
            datagram = self.session.receive_datagram() => datagram.ok().map(Received::Datagram),
            commands = self.commands.recv() => commands.map(Received::Commands),
        };
        received.ok_or(End::Gone)
    }

    async fn ended(&mut self) -> End {
        self.session.quic.closed().await;
        End::Gone
    }

    async fn finish(&mut self) {
        if self.notices.finish().is_ok()
            && let Ok(Ok(None)) = timeout(CONTROL_TIMEOUT, self.notices.stopped()).await
        {
            let _ = timeout(LINGER, self.ended()).await;
        }
    }
}
