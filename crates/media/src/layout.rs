//! How a track is cut into fragments. This follows from the probe alone, so every encoder run cuts at the same places.

use weir_engine::media::AUDIO_BLOCK_PACKETS;
use weir_wire::{Bitrate, MAX_GOP_FRAMES, MediaTime, Span};

use crate::codec::{AAC_RATE, AudioCodec, HIGH_AUDIO_BITRATE, OPUS_PRE_SKIP, OPUS_RATE, SAMPLE_RATE, VideoCodec};
use crate::{AudioStream, ExactRate, Rung, VideoStream, av1, mp4};

/// Coarser MP4 timescales lose precision in tools that copy them.
const MIN_TIMESCALE: u32 = 10_000;
/// A GOP of an efficient ladder spans this many of the title's.
pub const LONG_GOP_STEPS: u32 = 4;
pub const MAX_LONG_GOP_FRAMES: usize = LONG_GOP_STEPS as usize * MAX_GOP_FRAMES;
/// What an efficient rung is expected to need of its rung's target, in H.264 and in AV1.
const EFFICIENT_SHARES: (f64, f64) = (0.6, 0.45);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TrackId {
    /// A rendition, counted from the smallest.
    Video(u8),
    /// A rendition in the efficient ladder of a codec.
    Efficient(VideoCodec, u8),
    /// The source's own video. It is read from the source, and has no layout.
    Original,
    /// An audio track, for the player.
    Opus(u8),
    /// An audio track, for HLS and downloads.
    Aac(u8),
    /// As [`Self::Opus`], and as [`Self::Aac`] of track 0, packet for packet, at a higher bitrate.
    HighOpus(u8),
    HighAac,
}

impl TrackId {
    /// Which of the source's audio streams it is encoded from, and how; `None` for video.
    pub fn audio(self) -> Option<(u8, AudioCodec)> {
        match self {
            Self::Video(_) | Self::Efficient(..) | Self::Original => None,
            Self::Opus(number) | Self::HighOpus(number) => Some((number, AudioCodec::Opus)),
            Self::Aac(number) => Some((number, AudioCodec::Aac)),
            Self::HighAac => Some((0, AudioCodec::Aac)),
        }
    }

    /// Which rung it is encoded at, if any.
    pub fn rung(self) -> Option<u8> {
        if let Self::Video(rung) | Self::Efficient(_, rung) = self { Some(rung) } else { None }
    }

    /// Which efficient ladder it is of, if any.
    pub fn ladder(self) -> Option<VideoCodec> {
        if let Self::Efficient(codec, _) = self { Some(codec) } else { None }
    }
}

/// A frame is a video frame or an audio packet. A fragment is one GOP, or one second of audio.
#[derive(Clone, Debug)]
pub struct Layout {
    pub id: TrackId,
    /// What its files are named after, such as `360p`.
    pub name: String,
    /// As RFC 6381 writes it.
    pub codec: String,
    /// What the encoder aims at.
    pub bitrate: Bitrate,
    pub rate: ExactRate,
    /// At that rate. An efficient ladder has the source's own frames over the same time.
    pub frames: u32,
    /// Frames per fragment, as a ratio: a second of AAC holds no whole number of packets.
    frames_to_fragments: (u64, u64),
    pub mp4: mp4::Track,
}

impl Layout {
    pub fn video(number: u8, rung: &Rung, video: &VideoStream) -> Self {
        let rate = video.rate;
        let scale = MIN_TIMESCALE.div_ceil(rate.frames.max(1));
        let frame_ticks = rate.seconds.saturating_mul(scale);
        Self {
            id: TrackId::Video(number),
            name: format!("{}p", rung.short_side()),
            codec: rung.codec(rate),
            bitrate: rung.bitrate,
            rate,
            frames: video.frames,
            frames_to_fragments: (rate.gop_frames().into(), 1),
            mp4: mp4::Track {
                gop_frames: Some(rate.gop_frames()),
                timescale: rate.frames * scale,
                frame_ticks,
                ticks: u64::from(video.frames) * u64::from(frame_ticks),
                // Frames are shown one frame after their decode time, since a B frame needs the frame after it.
                delay_ticks: frame_ticks,
            },
        }
    }

    pub fn efficient(codec: VideoCodec, number: u8, rung: &Rung, video: &VideoStream) -> Self {
        let quick = Self::video(number, rung, video);
        let gop_frames = video.rate.gop_frames() * LONG_GOP_STEPS;
        // H.264's B frames refer to one another, which delays each by one more frame. AV1 hides its reordering.
        let (codec_string, share, delay_frames) = match codec {
            VideoCodec::H264 => (quick.codec, EFFICIENT_SHARES.0, 2),
            VideoCodec::Av1 => (av1::codec(rung.width, rung.height, video.rate.fps()), EFFICIENT_SHARES.1, 0),
        };
        let delay_ticks = quick.mp4.frame_ticks.saturating_mul(delay_frames);
        Self {
            id: TrackId::Efficient(codec, number),
            name: format!("{}-{}", quick.name, codec.name()),
            codec: codec_string,
            bitrate: quick.bitrate * share,
            frames_to_fragments: (gop_frames.into(), 1),
            mp4: mp4::Track { gop_frames: Some(gop_frames), delay_ticks, ..quick.mp4 },
            ..quick
        }
    }

    pub fn opus(number: u8, audio: &AudioStream) -> Self {
        let layout = Self::audio(number, audio, AudioCodec::Opus, OPUS_RATE, OPUS_PRE_SKIP);
        debug_assert_eq!(layout.frames_before(1), AUDIO_BLOCK_PACKETS.min(layout.frames));
        layout
    }

    pub fn aac(number: u8, audio: &AudioStream) -> Self {
        // The encoder's delay is one priming packet.
        Self::audio(number, audio, AudioCodec::Aac, AAC_RATE, AAC_RATE.seconds)
    }

    /// The same audio at [`HIGH_AUDIO_BITRATE`].
    pub fn high(&self) -> Self {
        let id = if let TrackId::Opus(number) = self.id { TrackId::HighOpus(number) } else { TrackId::HighAac };
        Self { id, name: format!("{}-high", self.name), bitrate: HIGH_AUDIO_BITRATE, ..self.clone() }
    }

    fn audio(number: u8, audio: &AudioStream, codec: AudioCodec, rate: ExactRate, delay_ticks: u32) -> Self {
        let ticks = audio.length + u64::from(delay_ticks);
        let (id, name) =
            if codec == AudioCodec::Aac { (TrackId::Aac(number), "aac") } else { (TrackId::Opus(number), "opus") };
        Self {
            id,
            name: if number == 0 { name.into() } else { format!("{name}-{number}") },
            codec: codec.name().into(),
            bitrate: codec.bitrate(audio.channels()),
            rate,
            frames: ticks.div_ceil(rate.seconds.into()) as u32,
            frames_to_fragments: (SAMPLE_RATE.into(), rate.seconds.into()),
            mp4: mp4::Track { ticks, delay_ticks, ..mp4::Track::endless(rate, None) },
        }
    }

    pub fn is_video(&self) -> bool {
        self.id.audio().is_none()
    }

    /// A `moof` and `mdat` of `packets`, which are in decode order from frame number `first`. Those of an efficient
    /// ladder are one GOP, and keep their times.
    pub fn write_fragment(&self, first: u32, packets: &[mp4::Packet]) -> mp4::Result<mp4::Fragment> {
        let write = if self.id.ladder().is_some() { mp4::Track::uneven_gop } else { mp4::Track::fragment };
        write(&self.mp4, self.fragment_of(first) + 1, first.into(), packets)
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
        fn audio_fragments_hold_each_packet_once_and_never_drift(length in 1..8_000_000_000u64, at: prop::sample::Index) {
            let audio = AudioStream { length, ..AudioStream::default() };
            for layout in [Layout::aac(0, &audio), Layout::opus(0, &audio)] {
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
