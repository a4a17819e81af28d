//! H.264's levels, and its two framings: start codes (Annex B) for decoders, and lengths for MP4.

use bytes::Bytes;
use weir_wire::FrameKind;

use crate::bitstream::{Bitstream, Format};
use crate::packet::Codec;
pub use crate::sps::Sequence;
use crate::{Malformed, sps};

pub(crate) const START_CODE: [u8; 4] = [0, 0, 0, 1];
pub(crate) const NAL_SLICE: u8 = 1;
pub(crate) const NAL_IDR_SLICE: u8 = 5;
pub const NAL_SEI: u8 = 6;
pub(crate) const NAL_SPS: u8 = 7;
pub(crate) const NAL_PPS: u8 = 8;
/// H.264's levels from 3 on, each with its most macroblocks in a frame and in a second (ITU-T H.264, table A-1).
const LEVELS: [(u8, u32, u32); 7] = [
    (30, 1620, 40_500),
    (31, 3600, 108_000),
    (32, 5120, 216_000),
    (40, 8192, 245_760),
    (42, 8704, 522_240),
    (50, 22_080, 589_824),
    (51, 36_864, 983_040),
];
const TOP_LEVEL: u8 = 52;

/// The lowest level that fits, times ten. The encoder is told it, so that the codec string is known before encoding.
pub fn level(width: u16, height: u16, fps: f64) -> u8 {
    let [across, down] = [width, height].map(|side| u32::from(side).div_ceil(16));
    let fits = |&(_, in_frame, in_second): &(u8, u32, u32)| {
        (across * down).max(across.max(down).pow(2) / 8) <= in_frame
            && f64::from(across * down) * fps <= f64::from(in_second)
    };
    LEVELS.into_iter().find(fits).map_or(TOP_LEVEL, |level| level.0)
}

/// A NAL unit without the bytes that keep start codes out of it.
pub(crate) fn unescaped(unit: &[u8]) -> impl Iterator<Item = u8> {
    (0..unit.len()).filter(|&at| !unit[..=at].ends_with(&[0, 0, 3])).map(|at| unit[at])
}

/// Overwrites each NAL unit's length with a start code, and tells from the slices what kind of frame this is.
pub(crate) fn to_annex_b(mut frame: &mut [u8]) -> Result<FrameKind, Malformed> {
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

/// The NAL units of a frame in Annex B. None ends in a zero, so zeros belong to the next start code.
pub(crate) fn units(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    let next = move || {
        let end = rest.windows(3).position(|bytes| bytes == [0, 0, 1]);
        let unit = &rest[..end.or((!rest.is_empty()).then_some(rest.len()))?];
        rest = end.map_or(&[], |end| &rest[end + 3..]);
        Some(&unit[..unit.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)])
    };
    std::iter::from_fn(next).filter(|unit| !unit.is_empty())
}

/// Brings a container's H.264 into Annex B, with the parameter sets in each keyframe.
pub enum AnnexB {
    FromLengths(Bitstream),
    /// It has start codes already. These are the sets that the container holds apart.
    WithSets(Bytes),
}

impl AnnexB {
    /// `None` for another codec.
    pub fn of(codec: &Codec) -> Option<Self> {
        let Codec::OtherVideo { name, config, .. } = codec else { return None };
        let is_h264 = [b"h264", b"x264", b"avc1", b"avc3"].iter().any(|known| name.eq_ignore_ascii_case(*known));
        let bitstream = Bitstream::new(Format::H264, config, 8);
        is_h264.then(|| bitstream.map_or_else(|| Self::WithSets(config.clone()), Self::FromLengths))
    }

    /// `None` if it is damaged, or holds no picture.
    pub fn frame(&self, packet: Vec<u8>, is_key: bool) -> Option<Vec<u8>> {
        let (frame, sets) = match self {
            Self::FromLengths(bitstream) => return bitstream.frame(&packet).ok().map(|(_, frame)| frame),
            Self::WithSets(sets) => (packet, sets),
        };
        Some(if is_key && sequence(&frame).is_none() { [sets, &frame[..]].concat() } else { frame })
    }
}

/// The sequence parameter set of a keyframe in Annex B.
pub fn sequence(frame: &[u8]) -> Option<Sequence> {
    sps::read(units(frame).find(|unit| unit[0] & 0x1f == NAL_SPS)?)
}

/// The reverse of [`to_annex_b`].
pub fn with_lengths(frame: &[u8]) -> Bytes {
    let mut bytes = Vec::with_capacity(frame.len() + 16);
    for unit in units(frame) {
        bytes.extend((unit.len() as u32).to_be_bytes());
        bytes.extend(unit);
    }
    bytes.into()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn units_are_found_behind_short_and_long_start_codes(given in vec((any::<bool>(), vec(1..=255u8, 1..20)), 0..6)) {
            let coded = given.iter().flat_map(|(long, unit)| [&[0, 0, 0, 1][usize::from(!long)..], unit].concat());
            let frame: Vec<u8> = coded.collect();
            prop_assert!(units(&frame).eq(given.iter().map(|(_, unit)| &unit[..])));
        }
    }
}
