//! Where an epoch (the playing from one seek to the next) starts on a title's timeline. Both ends must agree on it.

use weir_wire::{Audio, Latency, MediaTime, Span, Title};

/// A time this close before a frame means that frame: pages pass times through floating point.
pub(crate) const ROUNDING: Span = Span::micros(500);
/// Opus needs the packets before a seek point to converge.
const AUDIO_PREROLL: u32 = 2;

/// `position`, moved into the title.
pub(crate) fn clamp(title: &Title, position: MediaTime) -> MediaTime {
    position.min(title.end()).max(MediaTime::ZERO)
}

/// The first epoch's start and latency mode. On a live feed a `start` of zero means the edge, at low latency; any other
/// start plays with a deep buffer.
pub(crate) fn opening(title: &Title, start: MediaTime, latency: Latency) -> (MediaTime, Latency) {
    match title.live {
        true if start <= MediaTime::ZERO => (MediaTime::ZERO + title.duration, Latency::Low),
        true => (start, Latency::Normal),
        false => (start, latency),
    }
}

/// The GOP that holds the frame for `position`.
pub(crate) fn first_gop(title: &Title, position: MediaTime) -> u32 {
    title.gop_at(position + ROUNDING)
}

/// The first audio packet to decode in order to play from `position`.
pub(crate) fn first_packet(audio: &Audio, position: MediaTime) -> u32 {
    audio.packet_at(position).saturating_sub(AUDIO_PREROLL)
}
