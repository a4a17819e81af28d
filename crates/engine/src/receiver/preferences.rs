//! What the viewer and the page want (Cen 6.2).

use weir_wire::{FrameRate, Latency, Span};

/// The player's parameters. All may change while it plays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Preferences {
    /// The form of the buffer.
    pub latency: Latency,
    /// The most frames per second. At zero, as in a hidden page, video is received but not decoded.
    pub max_frame_rate: FrameRate,
    /// The greatest height (the short side) of a rendition.
    pub max_lines: u16,
    /// The least height. If this excludes a rendition, a slow link causes stalls in place of dropped frames.
    pub min_lines: u16,
    /// The share of the full frame rate at which resolution goes down. Lower is sharper, and higher is smoother.
    /// Zero is the profile's own.
    pub scale_down: f64,
    /// The share at which it goes up. It is kept above `scale_down`. Zero is the profile's own.
    pub scale_up: f64,
    /// The middle threshold of a deep buffer, from 3 to 40 s; the others move with it. Zero is the profile's own.
    pub buffer: Span,
}

impl Default for Preferences {
    fn default() -> Self {
        Self {
            latency: Latency::Normal,
            max_frame_rate: FrameRate::fps(60.0),
            max_lines: u16::MAX,
            min_lines: 0,
            scale_down: 0.0,
            scale_up: 0.0,
            buffer: Span::ZERO,
        }
    }
}
