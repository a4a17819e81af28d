//! What the Reconnector and its shell tell one another.
//!
//! The browser shell passes [`DialMode`], [`TitleStatus`] and [`Failure`] by index, so add variants only at the end.

use weir_wire::Span;

/// One instruction to the shell. They are to be carried out in order.
///
/// `FindPeer`, `ProbeOrigin` and `FetchTitle` are requests. Each must be answered, unless a later request replaces it:
/// the earlier answer is then to be dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// Open a connection to the origin in use.
    Dial {
        /// Which transports to try.
        mode: DialMode,
        /// Use the QUIC port and certificate hashes that were last fetched, which saves a round trip. Otherwise fetch
        /// them again, since a restarted origin has a new certificate.
        reuse_contact: bool,
    },
    /// Close the connection, and call [`handle_closed`](super::Reconnector::handle_closed).
    Close,
    /// Ask every known peer for the title, and call [`handle_peer`](super::Reconnector::handle_peer) when the first
    /// has it or all have failed.
    FindPeer {
        /// First ask the origin for its current list of peers.
        refresh: bool,
    },
    /// Make an HTTP request of the origin in use, and call [`handle_origin`](super::Reconnector::handle_origin).
    ProbeOrigin {
        /// How long to wait for its answer.
        timeout: Span,
    },
    /// Ask the origin in use for the title over HTTP, and call [`handle_title`](super::Reconnector::handle_title).
    FetchTitle,
    /// The peer that was last found is now the origin in use.
    SwitchToPeer,
    /// Datagrams and the control stream both work. Take down any notice.
    Established,
    /// Tell the viewer that the connection was lost, and is being dialled again.
    Reconnecting,
    /// Tell the viewer that nobody is publishing the live feed.
    Offline,
    /// Give up. This is the last output.
    Failed(Failure),
}

/// What carries a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    /// QUIC datagrams, and one stream.
    WebTransport,
    /// The same messages over TCP.
    WebSocket,
}

/// Which transports a dial tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DialMode {
    /// WebTransport, and after a short head start a WebSocket too. The first to connect is used.
    Race,
    /// The same, with a head start as long as the dial's timeout, since WebTransport works here but is slow to connect.
    AwaitWebTransport,
    /// Only a WebSocket, this once: WebTransport connected, and then carried nothing.
    WebTransportStalled,
    /// Only a WebSocket, from now on: WebTransport's control stream does not work.
    WebTransportBroken,
}

/// What an origin says of the title over HTTP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TitleStatus {
    /// It gave no usable answer.
    Unreachable,
    /// The title is unknown, forbidden or broken, so asking again is of no use.
    Refused,
    /// The title is live, and nobody is publishing it.
    Offline,
    /// The title is being encoded, or is waiting for that.
    Preparing,
    /// The title can be played.
    Ready,
}

/// Why the Reconnector gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The title's status was [`TitleStatus::Refused`].
    Refused,
    /// The origin answers over HTTP, but neither transport connects. HLS may work.
    Blocked,
    /// No connection was ever established.
    Unreachable,
    /// A connection was established once, and no new one could be.
    Lost,
}
