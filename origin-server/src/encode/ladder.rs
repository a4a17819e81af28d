//! The sizes and bitrates that a picture is encoded at.

use weir_wire::Bitrate;

/// Each rung's short side, and its kbit/s for 16:9 at 30 fps.
const RUNGS: [(u32, u64); 6] = [(144, 120), (240, 300), (360, 700), (480, 1200), (720, 2500), (1080, 4500)];
/// The short side of the lowest rung.
pub const MIN_LINES: u16 = RUNGS[0].0 as u16;
/// The short side of the highest rung.
pub const MAX_LINES: u16 = RUNGS[RUNGS.len() - 1].0 as u16;
/// Hardware decoders stop here.
const MAX_LONG_SIDE: u32 = 4096;
/// Bitrate grows more slowly than pixels and frames do, since neighbours in space and time grow more alike.
const PIXELS_EXPONENT: f64 = 0.75;
const FPS_EXPONENT: f64 = 0.6;
const MIN_BITRATE: Bitrate = Bitrate::kbps(24);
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rung {
    pub width: u16,
    pub height: u16,
    pub bitrate: Bitrate,
}

impl Rung {
    pub fn lines(&self) -> u16 {
        self.width.min(self.height)
    }

    /// Its H.264 level, times ten. The encoder is told it, so that the codec's name is known beforehand.
    pub fn level(&self, fps: f64) -> u8 {
        let [across, down] = [self.width, self.height].map(|side| u32::from(side).div_ceil(16));
        let fits = |&(_, in_frame, in_second): &(u8, u32, u32)| {
            (across * down).max(across.max(down).pow(2) / 8) <= in_frame
                && f64::from(across * down) * fps <= f64::from(in_second)
        };
        LEVELS.into_iter().find(fits).map_or(TOP_LEVEL, |level| level.0)
    }
}

/// The rungs for a picture displayed at `size`, smallest first. There is always at least one.
pub(crate) fn ladder(size: (u32, u32), fps: f64, max_lines: u16) -> Vec<Rung> {
    let (short, long) = (size.0.min(size.1).max(1), size.0.max(size.1).max(1));
    let most_lines = short.min(max_lines.into()).min(short.saturating_mul(MAX_LONG_SIDE) / long);
    let rung = |lines: u32, (nominal_lines, kbps): (u32, u64)| {
        let across = 2 * (f64::from(lines) * f64::from(long) / f64::from(short) / 2.0).round() as u32;
        let (lines, across) = (even(lines), even(across.min(long).min(MAX_LONG_SIDE)));
        let pixels = f64::from(lines) * f64::from(across) / (f64::from(nominal_lines).powi(2) * 16.0 / 9.0);
        let bitrate = Bitrate::kbps(kbps) * (pixels.powf(PIXELS_EXPONENT) * (fps / 30.0).powf(FPS_EXPONENT));
        let (width, height) = if size.0 >= size.1 { (across, lines) } else { (lines, across) };
        Rung { width, height, bitrate: bitrate.max(MIN_BITRATE) }
    };
    if most_lines < u32::from(MIN_LINES) {
        return vec![rung(most_lines.max(2), RUNGS[0])];
    }
    RUNGS.into_iter().filter(|&(lines, _)| lines <= most_lines).map(|nominal| rung(nominal.0, nominal)).collect()
}

/// 4:2:0 chroma needs even sides.
fn even(side: u32) -> u16 {
    (side & !1).clamp(2, MAX_LONG_SIDE) as u16
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn rungs_are_even_rising_and_never_above_the_source(width in 2..16_384u32, height in 2..16_384u32) {
            let rungs = ladder((width, height), 30.0, MAX_LINES);
            prop_assert!(!rungs.is_empty() && rungs.is_sorted_by(|low, high| low.lines() < high.lines()));
            for rung in rungs {
                prop_assert!(rung.width % 2 == 0 && rung.height % 2 == 0);
                prop_assert!(u32::from(rung.width) <= width && u32::from(rung.height) <= height);
            }
        }
    }
}
