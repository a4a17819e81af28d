//! Turns a stored fragment into the frames that the Sender takes. They share the fragment's one allocation.

use bytes::Bytes;
use weir_engine::media::{AUDIO_BLOCK_PACKETS, Frame, Segment};
use weir_wire::{Audio, FrameKind, Span};

use crate::codec::VideoCodec;
use crate::h264::to_annex_b;
use crate::mp4::{Sample, samples};
use crate::{ExactRate, Layout, Malformed, av1};

/// Times come from each frame's place in display order, so they are exact whatever the MP4's timescale.
pub fn video(mut fragment: Vec<u8>, gop: u32, rate: ExactRate) -> Result<Segment, Malformed> {
    let samples = samples(&fragment)?;
    let kinds = kinds(&mut fragment, &samples, VideoCodec::H264)?;
    let fragment = Bytes::from(fragment);
    let first = u64::from(gop) * u64::from(rate.gop_frames());
    let frames = samples.iter().zip(kinds).map(|(sample, kind)| {
        let place = samples.iter().filter(|other| other.shown < sample.shown).count() as u64;
        Frame { time: rate.time_of(first + place), kind, data: fragment.slice(sample.bytes.clone()) }
    });
    Ok(frames.collect())
}

/// A GOP of an efficient ladder. Its frames keep the times that the MP4 gives them, which may be uneven.
pub fn long_gop(mut fragment: Vec<u8>, number: u32, layout: &Layout) -> Result<Segment, Malformed> {
    let samples = samples(&fragment)?;
    let kinds = kinds(&mut fragment, &samples, layout.id.ladder().unwrap_or(VideoCodec::H264))?;
    let (fragment, start) = (Bytes::from(fragment), layout.rate.time_of(layout.first_frame(number)));
    let frames = samples.iter().zip(kinds).map(|(sample, kind)| {
        let after_keyframe = Span::secs((sample.shown - samples[0].shown) as f64 / f64::from(layout.mp4.timescale));
        Frame { time: start + after_keyframe, kind, data: fragment.slice(sample.bytes.clone()) }
    });
    Ok(frames.collect())
}

/// Also puts H.264 in Annex B.
fn kinds(fragment: &mut [u8], samples: &[Sample], codec: VideoCodec) -> Result<Vec<FrameKind>, Malformed> {
    let kind = |sample: &Sample| match (codec, &mut fragment[sample.bytes.clone()]) {
        (VideoCodec::H264, frame) => to_annex_b(frame),
        (VideoCodec::Av1, frame) if av1::is_keyframe(&av1::obus(frame)?) => Ok(FrameKind::Key),
        (VideoCodec::Av1, _) => Ok(FrameKind::Reference),
    };
    let kinds = samples.iter().map(kind).collect::<Result<Vec<_>, _>>()?;
    if kinds.first() != Some(&FrameKind::Key) {
        return Err("a GOP does not open with a keyframe");
    }
    Ok(kinds)
}

pub fn audio(fragment: Vec<u8>, block: u32, audio: &Audio) -> Result<Segment, Malformed> {
    let samples = samples(&fragment)?;
    let fragment = Bytes::from(fragment);
    let first = block.saturating_mul(AUDIO_BLOCK_PACKETS);
    let frames = samples.into_iter().zip(0..).map(|(sample, place)| Frame {
        time: audio.packet_start(first.saturating_add(place)),
        kind: FrameKind::Key,
        data: fragment.slice(sample.bytes),
    });
    Ok(frames.collect())
}

#[cfg(test)]
mod tests {
    use mp4_atom::{Encode, Mdat, Moof, Tfhd, Traf, Trun, TrunEntry, TrunSamples};
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::h264::START_CODE;

    const RATE: ExactRate = ExactRate { frames: 4, seconds: 1 };
    /// NAL headers, and how many frames after its decoding each is shown: I, P, B, B.
    const GOP: [(u8, i64); 4] = [(0x65, 1), (0x41, 3), (0x01, 0), (0x01, 0)];

    fn fragment(payloads: &[Vec<u8>]) -> Vec<u8> {
        let (mut data, mut entries) = (Vec::new(), Vec::new());
        for (payload, (header, delay)) in payloads.iter().zip(GOP) {
            let size = payload.len() as u32 + 1;
            data.extend([&size.to_be_bytes()[..], &[header], payload].concat());
            entries.push(TrunEntry { duration: Some(1), size: Some(size + 4), flags: None, cts: Some(delay) });
        }
        let moof = |data_offset| {
            let run = Trun { data_offset: Some(data_offset), samples: TrunSamples::Explicit(entries.clone()) };
            let traf = vec![Traf { tfhd: Tfhd::default(), trun: vec![run], ..Traf::default() }];
            let mut bytes = Vec::new();
            Moof { traf, ..Moof::default() }.encode(&mut bytes).unwrap();
            bytes
        };
        let mut bytes = moof(moof(0).len() as i32 + 8);
        Mdat { data }.encode(&mut bytes).unwrap();
        bytes
    }

    proptest! {
        #[test]
        fn frames_come_out_timed_and_in_annex_b(payloads in vec(vec(any::<u8>(), 0..40), 4), gop in 0..100_000u32) {
            let frames = video(fragment(&payloads), gop, RATE).unwrap();
            let kinds = [FrameKind::Key, FrameKind::Reference, FrameKind::Disposable, FrameKind::Disposable];
            for (number, place) in [0, 3, 1, 2].into_iter().enumerate() {
                let data = [&START_CODE[..], &[GOP[number].0], &payloads[number]].concat().into();
                let time = RATE.time_of(u64::from(gop) * 4 + place);
                prop_assert_eq!(&frames[number], &Frame { time, kind: kinds[number], data });
            }
        }

        #[test]
        fn a_damaged_fragment_is_refused_or_still_opens_with_a_keyframe(
            payloads in vec(vec(any::<u8>(), 0..10), 4),
            changes in vec(any::<(prop::sample::Index, u8)>(), 1..4),
            cut in prop_oneof![Just(0), 0..40usize],
        ) {
            let mut bytes = fragment(&payloads);
            for (at, value) in changes {
                *at.get_mut(&mut bytes) = value;
            }
            bytes.truncate(bytes.len() - cut);
            let size = bytes.len();
            if let Ok(frames) = video(bytes, 0, RATE) {
                prop_assert_eq!(frames[0].kind, FrameKind::Key);
                prop_assert!(frames.iter().map(|frame| frame.data.len()).sum::<usize>() <= size);
            }
        }
    }
}
