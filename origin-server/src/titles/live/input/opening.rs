//! The first packets of a publishing, from which its plan is made.

use std::time::Duration;

use weir_ffmpeg::feed::{Audio, MAX_OPENING_BYTES, Plan, Video};
use weir_ingest::Arrival;
use weir_media::packet::{Codec, Packet};
use weir_wire::Span;

use crate::titles::live::failure::Failure;

/// Each track is given this long to begin. One that begins later makes a new opening.
const LENGTH: Span = Span::millis(700);
/// The frame rate is measured over at least so many frames.
const MIN_FRAMES: usize = 4;
/// The longest wait for those, and for a keyframe.
const MAX_WAIT: Duration = Duration::from_secs(10);
const MAX_PACKETS: usize = 4096;

#[derive(Default)]
pub(in crate::titles::live) struct Opening {
    pub arrivals: Vec<Arrival>,
    bytes: usize,
    has_keyframe: bool,
}

impl Opening {
    /// Tells whether it now holds enough.
    pub fn add(&mut self, arrival: Arrival) -> bool {
        let Packet { codec, is_key, time, data } = &arrival.packet;
        let is_new_codec = self.video_codec().is_some_and(|known| known != codec);
        if codec.is_video() && *is_key && (!self.has_keyframe || is_new_codec) {
            // Nothing before it can be shown.
            *self = Self { has_keyframe: true, ..Self::default() };
        }
        self.bytes += data.len();
        let is_long = self.track(codec.is_video()).next().is_some_and(|first| (*time - first.time).abs() >= LENGTH);
        let is_overdue = self.arrivals.first().is_some_and(|first| arrival.at - first.at >= MAX_WAIT);
        self.arrivals.push(arrival);
        let frames = self.track(true).count();
        let is_whole = is_long && (frames == 0 || (self.has_keyframe && frames >= MIN_FRAMES));
        is_whole || is_overdue || self.bytes >= MAX_OPENING_BYTES || self.arrivals.len() >= MAX_PACKETS
    }

    pub fn awaits_keyframe(&self) -> bool {
        !self.has_keyframe && self.video_codec().is_some()
    }

    pub async fn plan(&self, max_height: u16) -> Result<Plan, Failure> {
        let [frames, samples] = [true, false].map(|is_video| self.track(is_video).collect::<Vec<_>>());
        let (video, audio) = tokio::try_join!(Video::probe(&frames, max_height), Audio::probe(&samples))?;
        if video.is_none() && audio.is_none() {
            return Err(Failure::NoMedia);
        }
        if video.is_none() != frames.is_empty() || audio.is_none() != samples.is_empty() {
            tracing::warn!("a feed's picture or sound cannot be decoded, and is left out; send H.264 and AAC");
        }
        Ok(Plan { video, audio })
    }

    /// Gives a test of whether a later packet calls for a new plan: it is of a track that has begun since, or is video
    /// in another codec. A track that could not be decoded is not tried again, unless it only lacked a keyframe.
    pub fn outdated_by(&self, plan: &Plan) -> impl Fn(&Packet) -> bool + use<> {
        let video = self.video_codec().filter(|_| self.has_keyframe || plan.video.is_some()).cloned();
        let has_audio = self.track(false).next().is_some();
        move |packet| match packet.codec.is_video() {
            true => packet.is_key && video.as_ref() != Some(&packet.codec),
            false => !has_audio,
        }
    }

    fn video_codec(&self) -> Option<&Codec> {
        self.track(true).next().map(|packet| &packet.codec)
    }

    fn track(&self, is_video: bool) -> impl Iterator<Item = &Packet> {
        self.arrivals.iter().map(|arrival| &arrival.packet).filter(move |packet| packet.codec.is_video() == is_video)
    }
}

#[cfg(test)]
mod tests {
    use weir_wire::MediaTime;

    use super::*;

    fn packet(codec: Codec, millis: i64, is_key: bool) -> Packet {
        Packet { codec, time: MediaTime::millis(millis), is_key, data: <_>::default() }
    }

    #[test]
    fn video_that_is_joined_between_keyframes_opens_at_the_next() {
        let mut opening = Opening::default();
        let last = (0..100).find(|&number| opening.add(packet(Codec::H264, 100 * number, number == 30).into()));
        assert_eq!((last, opening.arrivals[0].packet.time), (Some(37), MediaTime::millis(3000)));
    }

    #[test]
    fn a_new_track_or_video_codec_outdates_it_and_a_new_audio_codec_does_not() {
        let (opus, plan) = (|channels| Codec::Opus { channels }, Plan { video: None, audio: None });
        let outdates = |first: Codec, later: Codec| {
            let mut opening = Opening::default();
            opening.add(packet(first, 0, true).into());
            opening.outdated_by(&plan)(&packet(later, 0, true))
        };
        assert!(outdates(opus(1), Codec::H264) && outdates(Codec::H264, opus(1)) && outdates(Codec::H264, Codec::Av1));
        assert!(!outdates(opus(1), opus(2)) && !outdates(Codec::H264, Codec::H264));
    }
}
