//! Turns a source's packets into frames that WebCodecs decodes without a description, and that hold nothing but video.

use serde::{Deserialize, Serialize};
use weir_wire::FrameKind;

use crate::h264::{NAL_IDR_SLICE, NAL_PPS, NAL_SLICE, NAL_SPS, START_CODE};
use crate::{Malformed, av1};

const CUT_SHORT: Malformed = "a NAL unit is cut short";
const HEVC_IDR: [u8; 2] = [19, 20];
pub(crate) const HEVC_LAST_SLICE: u8 = 21;
pub(crate) const HEVC_VPS: u8 = 32;
pub(crate) const HEVC_SPS: u8 = 33;
pub(crate) const HEVC_PPS: u8 = 34;
/// VP9 has no configuration record in Matroska. This level holds 4K at 60 frames a second.
const VP9_LEVEL: u8 = 51;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    H264,
    Hevc,
    Vp9,
    Av1,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bitstream {
    pub format: Format,
    /// As RFC 6381 writes it.
    pub codec: String,
    /// The bytes that hold each NAL unit's length.
    length_size: u8,
    /// In Annex B. They go before each keyframe that lacks its own.
    parameter_sets: Vec<u8>,
}

impl Bitstream {
    /// `record` is the container's `avcC`, `hvcC` or `av1C`. `None` if it is not one.
    pub fn new(format: Format, record: &[u8], bit_depth: u8) -> Option<Self> {
        let (mut length_size, mut parameter_sets) = (0, Vec::new());
        let mut copy_sets = |rest: &mut &[u8], count: u16| {
            for _ in 0..count {
                let length = take_number(rest, 2)?;
                parameter_sets.extend([&START_CODE, rest.split_off(..length)?].concat());
            }
            Some(())
        };
        let codec = match (format, record) {
            (Format::H264, &[1, profile, constraints, level, sizes, count, ref rest @ ..]) => {
                let rest = &mut &*rest;
                copy_sets(rest, u16::from(count & 0x1f))?;
                let count = take_number(rest, 1)?;
                copy_sets(rest, count as u16)?;
                length_size = (sizes & 3) + 1;
                format!("avc1.{profile:02x}{constraints:02x}{level:02x}")
            }
            (Format::Hevc, [1, ..]) => {
                let (head, mut rest) = record.split_first_chunk::<23>()?;
                for _ in 0..head[22] {
                    let kind = take_number(&mut rest, 1)? as u8 & 0x3f;
                    let count = take_number(&mut rest, 2)? as u16;
                    if !(HEVC_VPS..=HEVC_PPS).contains(&kind) {
                        break;
                    }
                    copy_sets(&mut rest, count)?;
                }
                length_size = (head[21] & 3) + 1;
                let compatible = u32::from_be_bytes([head[2], head[3], head[4], head[5]]).reverse_bits();
                let tier = if head[1] & 0x20 == 0 { 'L' } else { 'H' };
                format!("hev1.{}.{compatible:X}.{tier}{}.{:02X}", head[1] & 0x1f, head[12], head[6])
            }
            (Format::Av1, &[0x81, profile_and_level, flags, ..]) => {
                let tier = if flags & 0x80 == 0 { 'M' } else { 'H' };
                format!("av01.{}.{:02}{tier}.{bit_depth:02}", profile_and_level >> 5, profile_and_level & 0x1f)
            }
            (Format::Vp9, _) => format!("vp09.{:02}.{VP9_LEVEL}.{bit_depth:02}", if bit_depth > 8 { 2 } else { 0 }),
            _ => return None,
        };
        Some(Self { format, codec, length_size, parameter_sets })
    }

    /// Leaves out all that is not needed to decode it: encoders' banners, captions, time codes and the like.
    pub fn frame(&self, packet: &[u8]) -> Result<(FrameKind, Vec<u8>), Malformed> {
        let kind = |is_key| if is_key { FrameKind::Key } else { FrameKind::Reference };
        match self.format {
            Format::H264 | Format::Hevc => self.in_annex_b(packet),
            // The first bits are the frame marker, the profile, `show_existing_frame` and `frame_type`.
            Format::Vp9 => match packet.first() {
                Some(bits) if bits >> 6 == 2 => Ok((kind(bits & 0x0c == 0), packet.into())),
                _ => Err("a VP9 frame lacks its marker"),
            },
            Format::Av1 => {
                let obus = av1::obus(packet)?;
                let kept = obus.iter().filter(|obu| obu.kind != av1::OBU_METADATA);
                Ok((kind(av1::is_keyframe(&obus)), kept.flat_map(|obu| obu.whole).copied().collect()))
            }
        }
    }

    pub(crate) fn parameter_sets(&self) -> &[u8] {
        &self.parameter_sets
    }

    /// The NAL units of a packet of H.264 or HEVC.
    pub(crate) fn units<'a>(&self, mut packet: &'a [u8]) -> Result<Vec<&'a [u8]>, Malformed> {
        let mut units = Vec::new();
        while !packet.is_empty() {
            let length = take_number(&mut packet, self.length_size.clamp(1, 4).into()).ok_or(CUT_SHORT)?;
            units.push(packet.split_off(..length).ok_or(CUT_SHORT)?);
        }
        Ok(units)
    }

    fn in_annex_b(&self, packet: &[u8]) -> Result<(FrameKind, Vec<u8>), Malformed> {
        let (mut frame, mut kind, mut has_sps) = (Vec::with_capacity(packet.len()), None, false);
        for unit in self.units(packet)? {
            let Some(&header) = unit.first() else { continue };
            let unit_type = if self.format == Format::H264 { header & 0x1f } else { header >> 1 & 0x3f };
            match (self.format, unit_type) {
                (Format::H264, NAL_IDR_SLICE) => kind = Some(FrameKind::Key),
                (Format::H264, NAL_SLICE) if header & 0x60 == 0 => kind = kind.or(Some(FrameKind::Disposable)),
                (Format::H264, NAL_SLICE) => kind = Some(FrameKind::Reference),
                (Format::Hevc, idr) if HEVC_IDR.contains(&idr) => kind = Some(FrameKind::Key),
                // What HEVC marks as unreferenced may still be needed by a higher temporal layer.
                (Format::Hevc, ..=HEVC_LAST_SLICE) => kind = Some(FrameKind::Reference),
                (Format::H264, NAL_SPS) | (Format::Hevc, HEVC_SPS) => has_sps = true,
                (Format::H264, NAL_PPS) | (Format::Hevc, HEVC_VPS | HEVC_PPS) => {}
                _ => continue,
            }
            frame.extend(START_CODE);
            frame.extend(unit);
        }
        let kind = kind.ok_or("a frame has no picture")?;
        Ok((kind, if kind == FrameKind::Key && !has_sps { [&self.parameter_sets[..], &frame].concat() } else { frame }))
    }
}

/// Big-endian.
fn take_number(bytes: &mut &[u8], size: usize) -> Option<usize> {
    Some(bytes.split_off(..size)?.iter().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    const AVCC: [u8; 15] = [1, 0x64, 0, 0x28, 0xfd, 0xe1, 0, 2, 0x67, 0xaa, 1, 0, 2, 0x68, 0xbb];

    #[test]
    fn an_h264_keyframe_gains_its_parameter_sets_and_loses_its_metadata() {
        let bitstream = Bitstream::new(Format::H264, &AVCC, 8).unwrap();
        let packet = [&[0, 4, 0x06][..], b"GPS", &[0, 2, 0x65, 0xcc]].concat();
        let frame = [0, 0, 0, 1, 0x67, 0xaa, 0, 0, 0, 1, 0x68, 0xbb, 0, 0, 0, 1, 0x65, 0xcc];
        assert_eq!(bitstream.codec, "avc1.640028");
        assert_eq!(bitstream.frame(&packet), Ok((FrameKind::Key, frame.into())));
        assert_eq!(bitstream.frame(&[0, 1, 0x01]), Ok((FrameKind::Disposable, vec![0, 0, 0, 1, 0x01])));
    }

    #[test]
    fn an_av1_frame_is_a_keyframe_only_with_its_sequence_header_and_loses_its_metadata() {
        let bitstream = Bitstream::new(Format::Av1, &[0x81, 0x08, 0x0c, 0], 8).unwrap();
        let (header, metadata, key) = ([0x0a, 1, 0], [0x2a, 2, 6, 6], [0x32, 1, 0x10]);
        assert_eq!(bitstream.codec, "av01.0.08M.08");
        assert_eq!(
            bitstream.frame(&[&header[..], &metadata, &key].concat()),
            Ok((FrameKind::Key, [header, key].concat()))
        );
        assert_eq!(bitstream.frame(&key), Ok((FrameKind::Reference, key.into())));
    }

    proptest! {
        #[test]
        fn any_record_and_packet_give_an_error_or_a_frame_of_bounded_size(
            format in prop::sample::select(vec![Format::H264, Format::Hevc, Format::Vp9, Format::Av1]),
            first in prop_oneof![Just(1u8), Just(0x81)],
            record in vec(prop_oneof![0..3u8, any::<u8>()], 0..60),
            packet in vec(prop_oneof![0..4u8, any::<u8>()], 0..40),
        ) {
            let bitstream = Bitstream::new(format, &[&[first], &record[..]].concat(), 8);
            let frame = bitstream.and_then(|bitstream| bitstream.frame(&packet).ok());
            prop_assert!(frame.is_none_or(|(_, frame)| frame.len() <= 3 * packet.len() + 2 * record.len()));
        }
    }
}
