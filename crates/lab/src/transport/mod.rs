//! What QUIC does between the Sender and the link: acknowledgements, loss detection and an ordered stream. The
//! competing TCP-like flows use the same parts.

mod ack;
mod bbr;
mod congestion;
mod recovery;
mod stream;

pub use ack::AckPolicy;
pub(crate) use ack::{Ack, Acker};
pub use congestion::Congestion;
pub(crate) use congestion::Controller;
pub(crate) use recovery::{Acked, Lost, Recovery};
pub(crate) use stream::{Piece, Reassembly};

/// The largest datagram that the Sender may hand to QUIC.
pub const MAX_DATAGRAM: usize = 1400;
/// What QUIC and WebTransport add to a datagram. It counts against the congestion window.
pub const QUIC_OVERHEAD: usize = 30;
/// What IP and UDP add to a QUIC packet.
pub const UDP_OVERHEAD: usize = 28;
/// A full packet, as a congestion controller counts it.
pub(crate) const FULL_PACKET: usize = MAX_DATAGRAM + QUIC_OVERHEAD;
