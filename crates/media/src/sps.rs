//! Reads an H.264 sequence parameter set (ITU-T H.264, 7.3.2.1.1 and E.1.1), and writes the colours into one.

use crate::h264::unescaped;

/// The profiles whose SPS names a chroma format.
const HIGH_PROFILES: [u32; 13] = [100, 110, 122, 244, 44, 83, 86, 118, 128, 138, 139, 134, 135];
const EXTENDED_ASPECT_RATIO: u32 = 255;
/// ITU-T H.273's numbers.
const BT709: u32 = 1;
const BT601_MATRIX: u32 = 6;
const UNSPECIFIED_FORMAT: u32 = 5;
/// Even with scaling lists, none comes near this.
const MAX_BYTES: usize = 1024;

/// What a sequence parameter set says of 4:2:0 video.
#[derive(Clone, Debug, PartialEq)]
pub struct Sequence {
    /// The profile, its constraints and the level.
    pub profile: [u8; 3],
    /// After cropping.
    pub size: (u32, u32),
    /// Progressive, at 8 bits, as browsers decode it.
    pub is_plain: bool,
    /// So many frames in so many seconds, if it says.
    pub rate: Option<(u32, u32)>,
}

struct Reader<'a>(&'a [bool]);

impl Reader<'_> {
    fn bits(&mut self, count: usize) -> Option<u32> {
        let bits = self.0.split_off(..count).filter(|_| count <= 32)?;
        Some(bits.iter().fold(0, |number, &bit| number << 1 | u32::from(bit)))
    }

    fn flag(&mut self) -> Option<bool> {
        self.0.split_off_first().copied()
    }

    /// An Exp-Golomb code.
    fn code(&mut self) -> Option<u32> {
        let zeros = self.0.iter().position(|&bit| bit)?;
        self.0 = &self.0[zeros..];
        Some(self.bits(zeros + 1)? - 1)
    }

    fn skip_codes(&mut self, count: u32) -> Option<()> {
        (0..count).try_for_each(|_| self.code().map(drop))
    }

    /// It ends early where a scale comes to zero.
    fn skip_scaling_list(&mut self, length: usize) -> Option<()> {
        let mut scale = 8u8;
        for _ in 0..length {
            let code = self.code()?;
            let step = code.div_ceil(2) as u8;
            scale = if code % 2 == 1 { scale.wrapping_add(step) } else { scale.wrapping_sub(step) };
            if scale == 0 {
                break;
            }
        }
        Some(())
    }

    /// Reads as far as the VUI, which has the rate.
    fn sequence(&mut self) -> Option<Sequence> {
        let ([_header, profile @ ..], _id) = (self.bits(32)?.to_be_bytes(), self.code()?);
        let mut extra_bits = [0, 0];
        if HIGH_PROFILES.contains(&profile[0].into()) {
            // The chroma format must be 4:2:0. Two bit depths and a flag follow.
            extra_bits = (self.code()? == 1).then(|| Some([self.code()?, self.code()?]))??;
            self.flag()?;
            for list in 0..if self.flag()? { 8 } else { 0 } {
                if self.flag()? {
                    self.skip_scaling_list(if list < 6 { 16 } else { 64 })?;
                }
            }
        }
        let (_frame_number_bits, order_count_type) = (self.code()?, self.code()?);
        if order_count_type == 1 {
            let (_, _, cycle) = (self.flag()?, self.skip_codes(2)?, self.code()?);
            self.skip_codes(cycle)?;
        }
        // The bits of an order count, the reference frames, and whether gaps are allowed.
        self.skip_codes(u32::from(order_count_type == 0) + 1)?;
        self.flag()?;
        let (macroblocks, is_progressive) = ([self.code()?, self.code()?], self.flag()?);
        self.bits(if is_progressive { 1 } else { 2 })?;
        let is_cropped = self.flag()?;
        let mut side = |macroblocks: u32| {
            let cropped = if is_cropped { self.code()?.saturating_add(self.code()?) } else { 0 };
            Some(macroblocks.saturating_add(1).saturating_mul(16).saturating_sub(cropped.saturating_mul(2)))
        };
        let size = (side(macroblocks[0])?, side(macroblocks[1])?);
        Some(Sequence { profile, size, is_plain: is_progressive && extra_bits == [0, 0], rate: None })
    }

    /// The VUI's aspect ratio and overscan, which come before its colours.
    fn skip_shape(&mut self) -> Option<()> {
        if self.flag()? && self.bits(8)? == EXTENDED_ASPECT_RATIO {
            self.bits(32)?;
        }
        let has_overscan = self.flag()?;
        self.bits(has_overscan.into()).map(drop)
    }

    fn skip_colours(&mut self) -> Option<()> {
        if self.flag()? && self.bits(5)? & 1 == 1 {
            self.bits(24)?;
        }
        Some(())
    }

    /// From the start of the VUI. A frame lasts two ticks.
    fn rate(&mut self) -> Option<(u32, u32)> {
        self.flag()?.then(|| self.skip_shape().and_then(|()| self.skip_colours()))??;
        let has_chroma_location = self.flag()?;
        self.skip_codes(2 * u32::from(has_chroma_location))?;
        let (tick, scale) = self.flag()?.then(|| self.bits(32).zip(self.bits(32)))??;
        Some((scale, tick.checked_mul(2)?)).filter(|&(frames, seconds)| frames > 0 && seconds > 0)
    }
}

/// `None` if `unit` cannot be read.
pub(crate) fn read(unit: &[u8]) -> Option<Sequence> {
    let bits = payload_bits(unit)?;
    let mut reader = Reader(&bits);
    let sequence = reader.sequence()?;
    Some(Sequence { rate: reader.rate(), ..sequence })
}

/// Up to the bit that ends it.
fn payload_bits(unit: &[u8]) -> Option<Vec<bool>> {
    if unit.len() > MAX_BYTES {
        return None;
    }
    let mut bits: Vec<_> = unescaped(unit).flat_map(|byte| to_bits(byte.into(), 8)).collect();
    bits.truncate(bits.iter().rposition(|&bit| bit)? + 1);
    Some(bits)
}

/// The primaries and transfer become BT.709's, as in the ladder. `None` if `unit` cannot be read.
pub(crate) fn with_colours(unit: &[u8], bt601: bool, full_range: bool) -> Option<Vec<u8>> {
    let whole = payload_bits(unit)?;
    let mut reader = Reader(&whole);
    reader.sequence()?;
    let mut written = whole[..whole.len() - reader.0.len()].to_vec();
    let matrix = if bt601 { BT601_MATRIX } else { BT709 };
    let signal = [(1, 1), (UNSPECIFIED_FORMAT, 3), (full_range.into(), 1), (1, 1), (BT709, 8), (BT709, 8), (matrix, 8)];
    let signal = signal.into_iter().flat_map(|(value, count)| to_bits(value, count));
    if reader.flag()? {
        reader.skip_shape()?;
        written.extend(&whole[written.len()..whole.len() - reader.0.len()]);
        reader.skip_colours()?;
        written.extend(signal);
    } else {
        // A VUI with nothing else: two parts come before the colours, and six after.
        written.extend([true, false, false].into_iter().chain(signal).chain([false; 6]));
    }
    written.extend(reader.0);
    Some(escape(&written))
}

fn to_bits(value: u32, count: u32) -> impl Iterator<Item = bool> {
    (0..count).rev().map(move |bit| value >> bit & 1 == 1)
}

fn escape(bits: &[bool]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for byte in bits.chunks(8) {
        let byte = byte.iter().zip((0..8).rev()).fold(0, |byte, (&bit, place)| byte | u8::from(bit) << place);
        if byte <= 3 && bytes.ends_with(&[0, 0]) {
            bytes.push(3);
        }
        bytes.push(byte);
    }
    bytes
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn any_unit_is_refused_or_takes_the_last_colours_written(
            profile in prop_oneof![Just(66u8), Just(100)],
            rest in prop::collection::vec(any::<u8>(), 0..40),
        ) {
            let unit = [&[0x67, profile, 0, 30], &rest[..]].concat();
            if let Some(tagged) = with_colours(&unit, true, true) {
                prop_assert_eq!(read(&tagged).map(|it| it.size), read(&unit).map(|it| it.size));
                prop_assert_ne!(Some(tagged.clone()), with_colours(&unit, false, true));
                prop_assert_eq!(with_colours(&tagged, false, false), with_colours(&unit, false, false));
            }
        }
    }
}
