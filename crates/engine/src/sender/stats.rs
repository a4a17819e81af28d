//! The origin's figures for one session.

use weir_wire::{Span, Status};

/// What a [`Sender`](super::Sender) has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SenderStats {
    /// What the player is told.
    pub status: Status,
    /// The rendition of the newest GOP.
    pub rendition: u8,
    /// All datagrams' bytes.
    pub bytes_sent: u64,
    /// All datagrams.
    pub packets_sent: u32,
    /// Media packets sent again.
    pub packets_resent: u32,
    /// Parity packets.
    pub parity_sent: u32,
    /// Padding packets, sent to probe the bandwidth.
    pub filler_sent: u32,
    /// Frames left out to meet a frame rate or a bitrate.
    pub frames_thinned: u32,
    /// Frames dropped because they could no longer arrive in time.
    pub frames_late: u32,
    /// The share of parity blocks that arrived whole or could be rebuilt; 1 while there were none.
    pub hit_rate: f64,
    /// Packets that the player reported missing.
    pub packets_lost: u32,
    /// From the session's opening until the player reported that it plays. `None` if it began paused.
    pub startup: Option<Span>,
    /// Stalls from which playback resumed.
    pub freezes: u32,
    /// Their total length.
    pub frozen: Span,
}
