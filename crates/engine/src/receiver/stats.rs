//! The player's figures.

use weir_wire::{Bitrate, FrameRate, MediaTime, Quality, Span, Status, Steer};

/// A reading of the [`Receiver`](super::Receiver). Counts run from its creation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stats {
    /// The playhead.
    pub position: MediaTime,
    /// Unbroken media past the playhead.
    pub buffered: Span,
    /// The level that synchronization steers for.
    pub target: Span,
    /// The low mark, the target and the high mark.
    pub thresholds: [Span; 3],
    /// The variation of a jitter-sized buffer's level.
    pub jitter: Span,
    /// The rendition on screen.
    pub rendition: Option<u8>,
    /// What QoS feedback asks of the origin.
    pub wanted: Quality,
    /// What synchronization asks of it.
    pub steer: Steer,
    /// What packet-rate feedback asks of it.
    pub packet_rate: Option<Bitrate>,
    /// Frames shown in the last second of playing.
    pub display_rate: FrameRate,
    /// The rate of arriving datagrams over the last second.
    pub delivery: Bitrate,
    /// Frames shown.
    pub frames_shown: u32,
    /// Frames that arrived whole, but were too late or too many to show.
    pub frames_dropped: u32,
    /// Packets that arrived.
    pub packets_received: u32,
    /// Packet numbers that did not.
    pub packets_lost: u32,
    /// Media packets rebuilt from parity.
    pub packets_recovered: u32,
    /// Datagrams that could not be read.
    pub malformed: u32,
    /// Times that the playhead stalled.
    pub stalls: u32,
    /// New connections and network paths since the first, each of which reset the loops.
    pub path_changes: u32,
    /// The origin's latest status packet.
    pub origin: Status,
    /// `None` for a stored title.
    pub live: Option<LiveStats>,
}

/// Where the player is in a live feed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LiveStats {
    /// The oldest moment that can be played.
    pub start: MediaTime,
    /// The newest.
    pub edge: MediaTime,
    /// From a frame's reaching the origin to its being shown.
    pub latency: Span,
    /// The latency that is steered for at the edge.
    pub target: Span,
    /// It is at the edge, and has not paused or gone back.
    pub following: bool,
}
