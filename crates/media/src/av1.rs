//! AV1's levels, and its framing: a temporal unit is a row of open bitstream units (OBUs).

use bytes::Bytes;

use crate::Malformed;

pub(crate) const OBU_SEQUENCE_HEADER: u8 = 1;
const OBU_TEMPORAL_DELIMITER: u8 = 2;
const OBU_FRAME_HEADER: u8 = 3;
pub(crate) const OBU_METADATA: u8 = 5;
const OBU_FRAME: u8 = 6;
const HAS_EXTENSION: u8 = 0x04;
const HAS_SIZE: u8 = 0x02;
/// Each level's `seq_level_idx`, and its most samples in a picture and in a second (AV1 specification, A.3).
const LEVELS: [(u8, u32, u32); 7] = [
    (0, 147_456, 4_423_680),
    (1, 278_784, 8_363_520),
    (4, 665_856, 19_975_680),
    (5, 1_065_024, 31_950_720),
    (8, 2_359_296, 70_778_880),
    (9, 2_359_296, 141_557_760),
    (12, 8_912_896, 267_386_880),
];
const TOP_LEVEL: u8 = 13;

/// The codec string of 8-bit Main profile at the lowest level that fits.
pub(crate) fn codec(width: u16, height: u16, fps: f64) -> String {
    let samples = u32::from(width) * u32::from(height);
    let fits = |level: &(u8, u32, u32)| samples <= level.1 && f64::from(samples) * fps <= f64::from(level.2);
    format!("av01.0.{:02}M.08", LEVELS.into_iter().find(fits).map_or(TOP_LEVEL, |level| level.0))
}

pub(crate) struct Obu<'a> {
    pub kind: u8,
    pub whole: &'a [u8],
    payload: &'a [u8],
}

pub(crate) fn obus(mut rest: &[u8]) -> Result<Vec<Obu<'_>>, Malformed> {
    const CUT_SHORT: Malformed = "an OBU is cut short";
    let mut obus = Vec::new();
    while let Some(&header) = rest.first() {
        let mut start = 1 + usize::from(header & HAS_EXTENSION != 0);
        let mut size = rest.len().saturating_sub(start);
        if header & HAS_SIZE != 0 {
            let digits = rest.get(start..).ok_or(CUT_SHORT)?;
            let count = digits.iter().take(4).position(|digit| digit & 0x80 == 0).ok_or(CUT_SHORT)? + 1;
            size = digits[..count].iter().rev().fold(0, |size, digit| size << 7 | usize::from(digit & 0x7f));
            start += count;
        }
        let whole = rest.split_off(..start + size).ok_or(CUT_SHORT)?;
        obus.push(Obu { kind: header >> 3 & 0xf, whole, payload: &whole[start..] });
    }
    Ok(obus)
}

/// Whether decoding can start at these: a sequence header, and a key frame that is shown at once.
pub(crate) fn is_keyframe(obus: &[Obu]) -> bool {
    // The first four bits are `show_existing_frame`, `frame_type` and `show_frame`.
    let first = obus.iter().find(|obu| matches!(obu.kind, OBU_FRAME | OBU_FRAME_HEADER));
    obus.iter().any(|obu| obu.kind == OBU_SEQUENCE_HEADER)
        && first.and_then(|frame| frame.payload.first()).is_some_and(|bits| bits >> 4 == 0b0001)
}

/// Whether a temporal unit is a keyframe, and the unit with a delimiter, sizes and, if it is one, a sequence header.
/// `config` holds the last sequence header. `None` if the unit is damaged or holds no frame.
pub(crate) fn standing_alone(unit: &[u8], config: &mut Bytes) -> Option<(bool, Bytes)> {
    let mut own = obus(unit).ok()?;
    if let Some(header) = own.iter().find(|obu| obu.kind == OBU_SEQUENCE_HEADER) {
        *config = Bytes::copy_from_slice(header.whole);
    }
    own.retain(|obu| !matches!(obu.kind, OBU_SEQUENCE_HEADER | OBU_TEMPORAL_DELIMITER | OBU_METADATA));
    own.first()?;
    let header = obus(config).ok().and_then(|obus| obus.into_iter().find(|obu| obu.kind == OBU_SEQUENCE_HEADER));
    let all: Vec<_> = header.into_iter().chain(own).collect();
    let is_key = is_keyframe(&all);
    let mut bytes = vec![OBU_TEMPORAL_DELIMITER << 3 | HAS_SIZE, 0];
    for Obu { whole, payload, .. } in all.iter().filter(|obu| is_key || obu.kind != OBU_SEQUENCE_HEADER) {
        bytes.push(whole[0] | HAS_SIZE);
        bytes.extend(whole.get(1).filter(|_| whole[0] & HAS_EXTENSION != 0));
        let mut size = payload.len();
        while size >= 0x80 {
            bytes.push(size as u8 | 0x80);
            size >>= 7;
        }
        bytes.push(size as u8);
        bytes.extend(*payload);
    }
    Some((is_key, bytes.into()))
}
