//! The control stream, which the origin opens, and the ways that a session ends.

use std::time::Duration;

use tokio::time::timeout;
use weir_wire::{ErrorKind, Notice};
use wtransport::quinn::{RecvStream, SendStream};

use super::webtransport::Session;

/// How long a player may leave the stream unopened or unread.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long a player gets to read its last notice, since closing discards what it has not read.
const LINGER: Duration = Duration::from_secs(2);

/// Why a session is over.
pub(super) enum End {
    /// The viewer has gone, or cannot be told anything.
    Gone,
    /// The viewer is to be told this.
    Failed(ErrorKind, String),
}

pub(super) struct Control {
    send: SendStream,
    pub receive: RecvStream,
}

impl Control {
    pub async fn open(session: &Session) -> Option<Self> {
        let (send, receive) = timeout(PATIENCE, session.open_stream()).await.ok()?.ok()?;
        Some(Self { send, receive })
    }

    pub async fn write(&mut self, bytes: &[u8]) -> Result<(), End> {
        timeout(PATIENCE, self.send.write_all(bytes)).await.ok().and_then(Result::ok).ok_or(End::Gone)
    }

    /// Tells the viewer why its session ends, and gives it time to read that and close.
    pub async fn fail(&mut self, session: &Session, kind: ErrorKind, message: &str) {
        if self.write(&Notice::failed(kind, message).encode()).await.is_ok()
            && self.send.finish().is_ok()
            && let Ok(Ok(None)) = timeout(PATIENCE, self.send.stopped()).await
        {
            let _ = timeout(LINGER, session.quic.closed()).await;
        }
    }
}
