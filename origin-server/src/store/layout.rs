//! How a track is cut into fragments. This follows from the probe alone, so every encoder run cuts at the same places.

use weir_engine::media::AUDIO_BLOCK_PACKETS;
use weir_wire::{Bitrate, MediaTime, Span};

use super::{ExactRate, SAMPLE_RATE};
use crate::encode::{AAC_PACKET_SAMPLES, OPUS_PACKET_SAMPLES, OPUS_PRE_SKIP, Picture, Rung, Sound};

/// Coarser MP4 timescales lose precision in tools that copy them.
const MIN_TIMESCALE: u32 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TrackId {
    /// A rendition, counted from the smallest.
    Picture(u8),
    /// A sound track, for the player.
    Opus(u8),
    /// Sound track 0, for HLS and downloads.
    Aac,
}

/// "Frames" are pictures or packets of sound. A fragment is one GOP, or one second of sound.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub id: TrackId,
    /// What its files are named after, such as `360p`.
    pub name: String,
    /// As RFC 6381 writes it.
    pub codec: String,
    /// What the encoder aims at.
    pub bitrate: Bitrate,
    pub rate: ExactRate,
    pub frames: u32,
    /// So many frames fill so many fragments.
    frames_to_fragments: (u64, u64),
    /// The MP4's ticks in a second, in a frame and in the whole track, and those decoded before time zero.
    pub timescale: u32,
    pub frame_ticks: u32,
    pub ticks: u64,
    pub delay_ticks: u32,
}

impl Layout {
    pub(super) fn picture(number: u8, rung: &Rung, picture: &Picture) -> Self {
        let rate = picture.rate;
        let scale = MIN_TIMESCALE.div_ceil(rate.frames.max(1));
        let frame_ticks = rate.seconds.saturating_mul(scale);
        Self {
            id: TrackId::Picture(number),
            name: format!("{}p", rung.lines()),
            codec: format!("avc1.6400{:02x}", rung.level(rate.fps())),
            bitrate: rung.bitrate,
            rate,
            frames: picture.frames,
            frames_to_fragments: (rate.gop_frames().into(), 1),
            timescale: rate.frames * scale,
            frame_ticks,
            ticks: u64::from(picture.frames) * u64::from(frame_ticks),
            // A B frame waits for the frame after it.
            delay_ticks: frame_ticks,
        }
    }

    pub(super) fn opus(number: u8, sound: &Sound) -> Self {
        let name = if number == 0 { "opus".into() } else { format!("opus-{number}") };
        let layout = Self::sound(sound, OPUS_PACKET_SAMPLES, OPUS_PRE_SKIP);
        debug_assert_eq!(layout.frames_before(1), AUDIO_BLOCK_PACKETS.min(layout.frames));
        Self { id: TrackId::Opus(number), name, codec: "opus".into(), bitrate: Bitrate::kbps(64), ..layout }
    }

    pub(super) fn aac(sound: &Sound) -> Self {
        Self::sound(sound, AAC_PACKET_SAMPLES, AAC_PACKET_SAMPLES)
    }

    fn sound(sound: &Sound, packet: u32, delay: u32) -> Self {
        let ticks = sound.length + u64::from(delay);
        Self {
            id: TrackId::Aac,
            name: "aac".into(),
            codec: "mp4a.40.2".into(),
            bitrate: Bitrate::kbps(if sound.stereo { 96 } else { 64 }),
            rate: ExactRate { frames: SAMPLE_RATE, seconds: packet },
            frames: ticks.div_ceil(packet.into()) as u32,
            frames_to_fragments: (SAMPLE_RATE.into(), packet.into()),
            timescale: SAMPLE_RATE,
            frame_ticks: packet,
            ticks,
            delay_ticks: delay,
        }
    }

    pub fn is_picture(&self) -> bool {
        matches!(self.id, TrackId::Picture(_))
    }

    /// Pictures are track 1 and sound track 2, so that fragments of both can follow one another in one file.
    pub fn mp4_track(&self) -> u32 {
        if self.is_picture() { 1 } else { 2 }
    }

    pub fn fragment_count(&self) -> u32 {
        self.frames.checked_sub(1).map_or(0, |last| self.fragment_of(last) + 1)
    }

    pub fn fragment_of(&self, frame: u32) -> u32 {
        let (frames, fragments) = self.frames_to_fragments;
        (u64::from(frame) * fragments / frames) as u32
    }

    /// How many frames come before a fragment, which may be past the end.
    pub fn frames_before(&self, fragment: u32) -> u32 {
        self.first_frame(fragment).min(self.frames.into()) as u32
    }

    /// The frame that a fragment would start with if the track had no end.
    pub fn first_frame(&self, fragment: u32) -> u64 {
        let (frames, fragments) = self.frames_to_fragments;
        (u64::from(fragment) * frames).div_ceil(fragments)
    }

    pub fn frames_in(&self, fragment: u32) -> u32 {
        self.frames_before(fragment.saturating_add(1)) - self.frames_before(fragment)
    }

    /// The time from the track's first frame to a fragment, or to the end if there is no such fragment.
    pub fn time_before(&self, fragment: u32) -> Span {
        self.rate.time_of(self.frames_before(fragment).into()) - MediaTime::ZERO
    }

    pub fn duration(&self) -> Span {
        self.time_before(u32::MAX)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn fragments_of_sound_hold_each_packet_once_and_never_drift(length in 1..8_000_000_000u64, at: prop::sample::Index) {
            let sound = Sound { length, ..Sound::default() };
            for layout in [Layout::aac(&sound), Layout::opus(0, &sound)] {
                let count = layout.fragment_count();
                prop_assert!(layout.frames_in(count - 1) > 0 && layout.frames_before(count) == layout.frames);
                let fragment = at.index(count as usize) as u32;
                let first = layout.frames_before(fragment);
                prop_assert_eq!(layout.fragment_of(first), fragment);
                prop_assert_eq!(layout.fragment_of(first + layout.frames_in(fragment) - 1), fragment);
                prop_assert!((0.0..0.022).contains(&(layout.time_before(fragment).as_secs() - f64::from(fragment))));
            }
        }
    }
}
