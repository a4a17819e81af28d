//! The transport events that policies subscribe to (Khan 3).

use weir_wire::{Bitrate, Instant, Span};

/// Something that happened to the connection.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    /// Packets were acknowledged.
    Ack(Ack),
    /// The transport gave packets up for lost.
    Loss {
        /// When the newest of them was sent.
        sent: Instant,
        /// Their size.
        bytes: usize,
    },
    /// No acknowledgement came for a retransmission timeout. It repeats, at growing intervals.
    Timeout,
    /// The first acknowledgement after a timeout; its [`Signal::Ack`] follows.
    Recovered,
    /// Nothing is in flight, and there is nothing to send.
    Idle,
    /// There is something to send again.
    Resumed,
    /// The packets of an earlier [`Signal::Loss`] had arrived after all.
    Reordered {
        /// As in that signal.
        sent: Instant,
    },
    /// The player sent feedback.
    Report {
        /// Packets whose fate it settled.
        expected: u32,
        /// Those of them that did not arrive.
        lost: u32,
        /// What packet-rate feedback wants.
        packet_rate: Option<Bitrate>,
    },
    /// The window of a controller that runs inside the transport.
    Window(usize),
    /// The connection moved to another path, so all estimates are void.
    NewPath,
}

/// One acknowledgement, which may cover many packets.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ack {
    /// When the newest of its packets was sent.
    pub sent: Instant,
    /// That packet's round trip.
    pub rtt: Span,
    /// The mean of recent round trips.
    pub smoothed_rtt: Span,
    /// The size of its packets.
    pub bytes: usize,
    /// The bytes still in flight.
    pub in_flight: usize,
    /// The rate of acknowledged bytes over the last round trip.
    pub rate: Option<Bitrate>,
    /// The Sender ran out of media in that time, so the link may deliver more than `rate`.
    pub app_limited: bool,
}

/// A policy that follows the connection. See [`Sender::subscribe`](crate::Sender::subscribe).
pub trait Subscriber: Send {
    /// Learns what happened.
    fn handle(&mut self, now: Instant, signal: &Signal);

    /// The most that the stream may take now. The Sender meets it by rendition, then by frame rate.
    fn cap(&self, _now: Instant) -> Option<Bitrate> {
        None
    }
}
