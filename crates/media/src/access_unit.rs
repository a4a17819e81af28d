//! Makes a publisher's H.264 and HEVC frames stand alone: Annex B, with the parameter sets in each keyframe.

use bytes::Bytes;

use crate::bitstream::{HEVC_LAST_SLICE, HEVC_PPS, HEVC_SPS, HEVC_VPS};
use crate::h264::{NAL_IDR_SLICE, NAL_PPS, NAL_SEI, NAL_SLICE, NAL_SPS, START_CODE, unescaped};
use crate::packet::Codec;

const MAX_SETS: usize = 64;
const MAX_SET_BYTES: usize = 4096;
const SEI_RECOVERY_POINT: usize = 6;
/// The first of HEVC's random access pictures, which run up to the last kind of slice.
const HEVC_FIRST_KEY: u8 = 16;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Role {
    Vps,
    Sps,
    Pps,
    RecoveryPoint,
    KeySlice,
    IntraSlice,
    Slice,
}

pub(crate) struct AccessUnits {
    pub codec: Codec,
    /// The parameter sets. Of two with one id, a decoder keeps the later.
    sets: Vec<(Role, Vec<u8>)>,
    has_unsent_sets: bool,
}

impl AccessUnits {
    /// `codec` is H.264 or HEVC.
    pub fn new(codec: Codec) -> Self {
        Self { codec, sets: Vec::new(), has_unsent_sets: false }
    }

    /// Whether decoding can start at these NAL units, and those of them that a decoder needs. `None` if they hold no
    /// picture, though their parameter sets are kept.
    pub fn frame<'a>(&mut self, units: impl IntoIterator<Item = &'a [u8]>) -> Option<(bool, Bytes)> {
        let units = units.into_iter().filter_map(|unit| Some((self.role(unit)?, unit)));
        let (sets, picture): (Vec<_>, Vec<_>) = units.partition(|(role, _)| *role <= Role::Pps);
        let has = |units: &[(Role, &[u8])], wanted| units.iter().any(|(role, _)| *role == wanted);
        if has(&sets, Role::Sps) {
            self.sets.retain(|(role, _)| !has(&sets, *role));
        }
        sets.iter().for_each(|(role, set)| self.keep(*role, set));
        let first = picture.iter().map(|(role, _)| *role).find(|role| *role >= Role::KeySlice)?;
        // Broadcast H.264 may have no IDR frames at all.
        let is_key = first == Role::KeySlice
            || has(&picture, Role::RecoveryPoint)
            || first == Role::IntraSlice && has(&sets, Role::Sps);
        let sets = if std::mem::take(&mut self.has_unsent_sets) || is_key { &self.sets[..] } else { &[] };
        let units = sets.iter().map(|(_, set)| &set[..]).chain(picture.iter().map(|(_, unit)| *unit));
        let parts: Vec<_> = units.flat_map(|unit| [&START_CODE, unit]).collect();
        Some((is_key && self.sets.iter().any(|(role, _)| *role == Role::Sps), parts.concat().into()))
    }

    fn keep(&mut self, role: Role, set: &[u8]) {
        if set.len() > MAX_SET_BYTES {
            return;
        }
        self.sets.retain(|(_, kept)| kept != set);
        if self.sets.len() == MAX_SETS {
            self.sets.remove(self.sets.iter().position(|(other, _)| *other == role).unwrap_or(0));
        }
        self.sets.insert(self.sets.partition_point(|(other, _)| *other <= role), (role, set.into()));
        self.has_unsent_sets = true;
    }

    fn role(&self, unit: &[u8]) -> Option<Role> {
        let (header, rest) = unit.split_first()?;
        if self.codec == Codec::Hevc {
            return match header >> 1 & 0x3f {
                ..HEVC_FIRST_KEY => Some(Role::Slice),
                HEVC_FIRST_KEY..=HEVC_LAST_SLICE => Some(Role::KeySlice),
                HEVC_VPS => Some(Role::Vps),
                HEVC_SPS => Some(Role::Sps),
                HEVC_PPS => Some(Role::Pps),
                _ => None,
            };
        }
        match header & 0x1f {
            NAL_IDR_SLICE => Some(Role::KeySlice),
            // The Exp-Golomb codes of macroblock 0, and of slice type 7 or 2.
            NAL_SLICE if matches!(rest, [0x88 | 0xb0..=0xbf, ..]) => Some(Role::IntraSlice),
            NAL_SLICE => Some(Role::Slice),
            NAL_SEI => has_recovery_point(rest).then_some(Role::RecoveryPoint),
            NAL_SPS => Some(Role::Sps),
            NAL_PPS => Some(Role::Pps),
            _ => None,
        }
    }
}

fn has_recovery_point(sei: &[u8]) -> bool {
    let plain: Vec<_> = unescaped(sei).collect();
    let mut rest = &plain[..];
    let next = || {
        let (kind, size) = (take_sum(&mut rest)?, take_sum(&mut rest)?);
        rest.split_off(..size).map(|_| kind)
    };
    std::iter::from_fn(next).any(|kind| kind == SEI_RECOVERY_POINT)
}

/// A number written as bytes to add up, of which all but the last are 255.
pub(crate) fn take_sum(bytes: &mut &[u8]) -> Option<usize> {
    let count = bytes.iter().position(|&byte| byte != 0xff)? + 1;
    Some(bytes.split_off(..count)?.iter().map(|&byte| usize::from(byte)).sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    const SPS: &[u8] = &[0x67, 1];
    const PPS: &[u8] = &[0x68, 1];
    const IDR: &[u8] = &[0x65, 0x88];
    const INTRA: &[u8] = &[0x41, 0x88];
    const INTER: &[u8] = &[0x41, 0x9a];

    fn frame(is_key: bool, units: &[&[u8]]) -> Option<(bool, Bytes)> {
        Some((is_key, units.iter().flat_map(|unit| [&START_CODE, *unit].concat()).collect()))
    }

    #[test]
    fn each_keyframe_has_the_newest_parameter_sets() {
        let (mut units, new_sps, new_pps) = (AccessUnits::new(Codec::H264), &[0x67, 2][..], &[0x68, 2][..]);
        assert_eq!(units.frame([IDR]), frame(false, &[IDR]));
        assert_eq!(units.frame([PPS, SPS]), None);
        assert_eq!(units.frame([&[0x09, 0xf0], IDR]), frame(true, &[SPS, PPS, IDR]));
        assert_eq!(units.frame([INTER]), frame(false, &[INTER]));
        assert_eq!(units.frame([new_pps, INTER]), frame(false, &[SPS, PPS, new_pps, INTER]));
        assert_eq!(units.frame([new_sps, PPS, IDR]), frame(true, &[new_sps, PPS, IDR]));
    }

    #[test]
    fn a_feed_without_idr_frames_has_keyframes() {
        let mut units = AccessUnits::new(Codec::H264);
        let (banner, recovery) = (&[6, 5, 1, 6, 0x80][..], &[6, 0, 3, 0, 0, 3, 1, 6, 1, 0xc4, 0x80][..]);
        assert_eq!(units.frame([SPS, PPS, INTRA]), frame(true, &[SPS, PPS, INTRA]));
        assert_eq!(units.frame([banner, INTRA]), frame(false, &[INTRA]));
        assert_eq!(units.frame([recovery, INTER]), frame(true, &[SPS, PPS, recovery, INTER]));
    }
}
