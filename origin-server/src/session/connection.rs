//! What a session needs from its transport, and how a session ends.

use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use weir_engine::Config;
use weir_wire::ErrorKind;

use crate::access::Denied;
use crate::titles::Denial;

/// How long a player may leave the control stream unopened or unread.
pub(super) const CONTROL_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a player gets to read its last notice, since closing discards what it has not read.
pub(super) const LINGER: Duration = Duration::from_secs(2);

/// Why a session is over.
pub(super) enum End {
    /// The viewer has gone, or cannot be told anything.
    Gone,
    /// The viewer is to be told this.
    Failed(ErrorKind, String),
}

impl End {
    pub fn draining() -> Self {
        Self::Failed(ErrorKind::Draining, "The origin is stopping. Playback carries on when one can be reached.".into())
    }
}

impl From<Denial> for End {
    fn from((kind, message): Denial) -> Self {
        Self::Failed(kind, message)
    }
}

impl From<Denied> for End {
    fn from(denied: Denied) -> Self {
        Self::Failed(ErrorKind::Forbidden, denied.to_string())
    }
}

pub(super) enum Received {
    Datagram(Bytes),
    /// The control stream's next bytes.
    Commands(Bytes),
}

/// Datagrams both ways, and a control stream. Acknowledgements and losses go to the session's `Link`.
pub(super) trait Connection {
    /// Its name in the metrics.
    const KIND: &str;
    /// What comes before the title's id in its URL.
    const FOLDER: &str;

    /// The origin's configuration, less what this transport cannot do.
    fn adapt(config: Config) -> Config {
        config
    }

    fn peer(&self) -> SocketAddr;

    /// The handshake's round trip, if it was measured.
    fn rtt(&self) -> Option<Duration>;

    /// `None` if the client takes no datagrams.
    fn max_datagram(&self) -> Option<usize>;

    /// How many more datagrams of this size it takes now.
    fn room(&self, datagram: usize) -> usize;

    fn send_datagram(&mut self, datagram: &[u8]) -> Result<(), End>;

    /// Brings the `Link` up to date, before its events are read.
    fn reconcile(&self) {}

    async fn write_notices(&mut self, bytes: &[u8]) -> Result<(), End>;

    /// It may be cancelled, and loses nothing.
    async fn receive(&mut self) -> Result<Received, End>;

    /// Waits for the end, and keeps any commands for [`Self::receive`]. It may be cancelled.
    async fn ended(&mut self) -> End;

    /// Gives the viewer time to read what has been written, and to close.
    async fn finish(&mut self);
}
