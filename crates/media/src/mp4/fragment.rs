//! Writes a `moof` and its `mdat`. Times come from frame numbers, so fragments of different encoder runs fit together.

use std::ops::Range;

use bytes::Bytes;
use mp4_atom::{Encode, Mdat, Mfhd, Moof, Result, Tfdt, Tfhd, Traf, Trun, TrunEntry};

use super::BOX_HEAD_BYTES;
use crate::ExactRate;

/// The sample flags of a frame that needs no other, and of one that does.
const INDEPENDENT: u32 = 0x0200_0000;
const DEPENDENT: u32 = 0x0101_0000;
/// Where a fragment's number lies: after the heads of `moof` and `mfhd`, and the latter's version and flags.
const SEQUENCE_NUMBER: Range<usize> = 20..24;

/// An encoded video frame, or an audio packet.
pub struct Packet {
    pub data: Bytes,
    /// Rises in presentation order.
    pub shown: i64,
}

/// When a packet with times of its own is decoded, in ticks.
#[derive(Clone, Copy)]
pub struct Decoding {
    pub at: i64,
    pub is_key: bool,
}

pub struct Fragment {
    pub bytes: Vec<u8>,
    /// What its frames hold, without the boxes.
    pub frame_bytes: u32,
}

/// How a track's frames are timed.
#[derive(Clone, Copy, Debug)]
pub struct Track {
    /// The keyframe interval; `None` for audio.
    pub gop_frames: Option<u32>,
    /// The ticks in a second, in a frame and in the whole track, and those decoded before time zero.
    pub timescale: u32,
    pub frame_ticks: u32,
    pub ticks: u64,
    pub delay_ticks: u32,
}

impl Track {
    /// One with no known end and no reordering, as a live feed has.
    pub fn endless(rate: ExactRate, gop_frames: Option<u32>) -> Self {
        Self { gop_frames, timescale: rate.frames, frame_ticks: rate.seconds, ticks: u64::MAX, delay_ticks: 0 }
    }

    /// Video is track 1 and audio track 2, so that fragments of both can follow one another in one file.
    pub(super) fn id(&self) -> u32 {
        if self.gop_frames.is_some() { 1 } else { 2 }
    }

    /// `packets` are in decode order, from the track's frame number `first`.
    pub fn fragment(&self, sequence_number: u32, first: u64, packets: &[Packet]) -> Result<Fragment> {
        let ticks = u64::from(self.frame_ticks);
        let entries = packets.iter().zip(0..).map(|(packet, decoded): (_, u64)| {
            let shown = || packets.iter().filter(|other| other.shown < packet.shown).count() as i64;
            let is_key = |gop: u32| (first + decoded).is_multiple_of(gop.into());
            TrunEntry {
                duration: Some(self.ticks.saturating_sub((first + decoded) * ticks).min(ticks) as u32),
                size: Some(packet.data.len() as u32),
                flags: self.gop_frames.map(|gop| if is_key(gop) { INDEPENDENT } else { DEPENDENT }),
                cts: self.gop_frames.map(|_| (shown() - decoded as i64) * ticks as i64 + i64::from(self.delay_ticks)),
            }
        });
        self.write(sequence_number, first, entries.collect(), packets)
    }

    /// One GOP that takes the place of those frames at the track's rate that begin with number `first`. `packets` are in
    /// decode order, and are shown at their own ticks after the first of them.
    pub fn uneven_gop(&self, sequence_number: u32, first: u64, packets: &[Packet]) -> Result<Fragment> {
        let (frame, delay) = (i64::from(self.frame_ticks), i64::from(self.delay_ticks));
        let left = self.ticks.saturating_sub(first * u64::from(self.frame_ticks));
        let length = left.min(u64::from(self.gop_frames.unwrap_or(1)) * u64::from(self.frame_ticks)) as i64;
        let mut shown: Vec<_> = packets.iter().map(|packet| packet.shown).collect();
        shown.sort_unstable();
        // No frame is decoded after it is shown, even if it is moved by as many places as reordering allows.
        let decoded = |place: usize| {
            let earliest =
                || place.checked_sub((delay / frame) as usize).map_or(place as i64 * frame, |at| shown[at] + delay);
            shown.get(place).map_or(length, |&time| time.min(earliest()))
        };
        let entries = packets.iter().enumerate().map(|(place, packet)| TrunEntry {
            duration: Some((decoded(place + 1) - decoded(place)).max(0) as u32),
            size: Some(packet.data.len() as u32),
            flags: Some(if place == 0 { INDEPENDENT } else { DEPENDENT }),
            cts: Some(packet.shown + delay - decoded(place)),
        });
        self.write(sequence_number, first, entries.collect(), packets)
    }

    /// Frames with their own times and keyframes, the last of which lasts until `end`. The track's frame is one tick.
    pub fn timed(&self, sequence_number: u32, packets: &[Packet], times: &[Decoding], end: i64) -> Result<Fragment> {
        let entries = packets.iter().zip(times).enumerate().map(|(place, (packet, decoding))| TrunEntry {
            duration: Some((times.get(place + 1).map_or(end, |next| next.at) - decoding.at).max(1) as u32),
            size: Some(packet.data.len() as u32),
            flags: Some(if decoding.is_key { INDEPENDENT } else { DEPENDENT }),
            cts: Some((packet.shown - decoding.at).max(0)),
        });
        let first = times.first().map_or(0, |first| first.at + i64::from(self.delay_ticks));
        self.write(sequence_number, first.max(0) as u64, entries.collect(), packets)
    }

    fn write(&self, sequence_number: u32, first: u64, entries: Vec<TrunEntry>, packets: &[Packet]) -> Result<Fragment> {
        let moof = |data_offset: usize| {
            let (track_id, default_sample_flags) = (self.id(), Some(INDEPENDENT));
            let track = Traf {
                tfhd: Tfhd { track_id, default_sample_flags, default_base_is_moof: true, ..Tfhd::default() },
                tfdt: Some(Tfdt { base_media_decode_time: first * u64::from(self.frame_ticks) }),
                trun: vec![Trun { data_offset: Some(data_offset as i32), samples: entries.clone().into() }],
                ..Traf::default()
            };
            let mut bytes = Vec::new();
            Moof { mfhd: Mfhd { sequence_number }, traf: vec![track] }.encode(&mut bytes).map(|()| bytes)
        };
        // The box names the offset of the data that follows it, so its own size must be found first.
        let mut bytes = moof(moof(0)?.len() + BOX_HEAD_BYTES)?;
        let data = packets.iter().map(|packet| &packet.data[..]).collect::<Vec<_>>().concat();
        let frame_bytes = data.len() as u32;
        Mdat { data }.encode(&mut bytes)?;
        Ok(Fragment { bytes, frame_bytes })
    }
}

/// Fragments of several tracks need one rising sequence of numbers when they share a file.
pub fn renumber(mut fragment: Vec<u8>, number: u32) -> Vec<u8> {
    if let Some(field) = fragment.get_mut(SEQUENCE_NUMBER) {
        field.copy_from_slice(&number.to_be_bytes());
    }
    fragment
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::mp4::samples;

    proptest! {
        #[test]
        fn uneven_frames_keep_their_times_fill_their_gop_and_are_decoded_in_time(
            later in prop::collection::btree_set(1..120_000i64, 0..40),
        ) {
            let track = Track { delay_ticks: 2000, ..Track::endless(ExactRate { frames: 30_000, seconds: 1000 }, Some(120)) };
            let mut times: Vec<_> = [0].into_iter().chain(later).collect();
            // As a pyramid of B frames is decoded.
            for group in times[1..].chunks_exact_mut(4) {
                group.copy_from_slice(&[3, 1, 0, 2].map(|place| group[place]));
            }
            let packets: Vec<_> = times.iter().map(|&shown| Packet { data: Bytes::new(), shown }).collect();
            let mut decoded = 0;
            for (sample, time) in samples(&track.uneven_gop(1, 240, &packets).unwrap().bytes).unwrap().iter().zip(times) {
                prop_assert!(sample.shown == time + 2000 && sample.shown >= decoded && sample.duration > 0);
                decoded += i64::from(sample.duration);
            }
            prop_assert_eq!(decoded, 120_000);
        }

        #[test]
        fn frames_read_back_with_their_bytes_and_in_their_order_of_showing(
            order in Just(Vec::from_iter(0..12i64)).prop_shuffle(),
            payloads in vec(vec(any::<u8>(), 0..30), 12),
            gop in 0..100_000u64,
        ) {
            let rate = ExactRate { frames: 30_000, seconds: 1001 };
            let track = Track { delay_ticks: 1001, ..Track::endless(rate, Some(12)) };
            let packets = order.iter().zip(&payloads).map(|(shown, data)| Packet { data: data.clone().into(), shown: 7 * shown });
            let written = track.fragment(1, gop * 12, &packets.collect::<Vec<_>>()).unwrap();
            let bytes = renumber(written.bytes, 99);
            let read = samples(&bytes).unwrap();
            prop_assert!(read.iter().map(|sample| &bytes[sample.bytes.clone()]).eq(&payloads));
            prop_assert!(read.iter().map(|sample| sample.shown).eq(order.iter().map(|place| (place + 1) * 1001)));
            prop_assert_eq!(written.frame_bytes as usize, payloads.concat().len());
        }
    }
}
