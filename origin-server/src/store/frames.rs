//! Turns a stored fragment into the frames that the Sender takes. They share the fragment's one allocation.

use bytes::Bytes;
use weir_engine::media::{AUDIO_BLOCK_PACKETS, Frame, Segment};
use weir_wire::{Audio, FrameKind};

use super::ExactRate;
use super::fragment::{Malformed, samples};

const START_CODE: [u8; 4] = [0, 0, 0, 1];
const NAL_SLICE: u8 = 1;
const NAL_IDR_SLICE: u8 = 5;

/// Times come from each frame's place in display order, so they are exact whatever the MP4's timescale.
pub(super) fn video(mut fragment: Vec<u8>, gop: u32, rate: ExactRate) -> Result<Segment, Malformed> {
    let samples = samples(&fragment)?;
    let kinds: Result<Vec<_>, _> =
        samples.iter().map(|sample| to_annex_b(&mut fragment[sample.bytes.clone()])).collect();
    let kinds = kinds?;
    if kinds.first() != Some(&FrameKind::Key) {
        return Err("a GOP does not open with a keyframe");
    }
    let fragment = Bytes::from(fragment);
    let first = u64::from(gop) * u64::from(rate.gop_frames());
    let frames = samples.iter().zip(kinds).map(|(sample, kind)| {
        let place = samples.iter().filter(|other| other.shown < sample.shown).count() as u64;
        Frame { time: rate.time_of(first + place), kind, data: fragment.slice(sample.bytes.clone()) }
    });
    Ok(frames.collect())
}

pub(super) fn audio(fragment: Vec<u8>, block: u32, audio: &Audio) -> Result<Segment, Malformed> {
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

/// Overwrites each NAL unit's length with a start code, and tells from the slices what kind of frame this is.
fn to_annex_b(mut frame: &mut [u8]) -> Result<FrameKind, Malformed> {
    let mut kind = None;
    while !frame.is_empty() {
        let (length, rest) = frame.split_first_chunk_mut::<4>().ok_or("a NAL unit's length is cut short")?;
        let length = u32::from_be_bytes(std::mem::replace(length, START_CODE)) as usize;
        let (unit, rest) = rest.split_at_mut_checked(length).ok_or("a NAL unit runs past its frame")?;
        let header = unit.first().ok_or("a NAL unit is empty")?;
        let (unit_type, is_reference) = (header & 0x1f, header & 0x60 != 0);
        kind = match unit_type {
            NAL_IDR_SLICE => Some(FrameKind::Key),
            NAL_SLICE if is_reference => Some(FrameKind::Reference),
            NAL_SLICE => Some(FrameKind::Disposable),
            _ => kind,
        };
        frame = rest;
    }
    kind.ok_or("a frame has no picture")
}
