//! The ABR ladder: the sizes and bitrates that video is encoded at.

use weir_wire::Bitrate;

use crate::{ExactRate, h264};

/// Each rung's short side, and its kbit/s for 16:9 at 30 fps.
const RUNGS: [(u32, u64); 6] = [(144, 120), (240, 300), (360, 700), (480, 1200), (720, 2500), (1080, 4500)];
/// The short side of the lowest rung.
pub const MIN_HEIGHT: u16 = RUNGS[0].0 as u16;
/// The short side of the highest rung.
pub const MAX_HEIGHT: u16 = RUNGS[RUNGS.len() - 1].0 as u16;
/// Hardware decoders stop here.
const MAX_LONG_SIDE: u32 = 4096;
/// Bitrate grows more slowly than pixels and frames do, since neighbours in space and time grow more alike.
const PIXELS_EXPONENT: f64 = 0.75;
const FPS_EXPONENT: f64 = 0.6;
/// Slower video, such as slides, is mostly keyframes, and they cost the same at any frame rate. So its bitrate falls no
/// further, and is only a cap: the encoder aims at a quality.
pub const SLOW_FPS: f64 = 15.0;
/// A rung that is under this multiple of the height below it would add nothing that can be seen.
const MIN_STEP: f64 = 1.05;
const MIN_BITRATE: Bitrate = Bitrate::kbps(24);
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rung {
    pub width: u16,
    pub height: u16,
    pub bitrate: Bitrate,
}

impl Rung {
    /// What "360p" counts: the height, or the width of upright video.
    pub fn short_side(&self) -> u16 {
        self.width.min(self.height)
    }

    /// Its High profile H.264, as RFC 6381 writes it.
    pub fn codec(&self, rate: ExactRate) -> String {
        format!("avc1.6400{:02x}", h264::level(self.width, self.height, rate.fps()))
    }
}

/// The standard rungs for video displayed at `size`, smallest first. There is always at least one.
pub fn ladder(size: (u32, u32), fps: f64, max_height: u16) -> Vec<Rung> {
    let max_height = max_short_side(size).min(max_height.into());
    if max_height < u32::from(MIN_HEIGHT) {
        return vec![scaled(size, fps, max_height.max(2), RUNGS[0])];
    }
    let fitting = RUNGS.into_iter().filter(|nominal| nominal.0 <= max_height);
    fitting.map(|nominal| scaled(size, fps, nominal.0, nominal)).collect()
}

/// A rung at the video's own size, if that lies between two standard rungs and within `max_height`.
pub(crate) fn own_size_rung(size: (u32, u32), fps: f64, max_height: u16) -> Option<Rung> {
    let short_side = max_short_side(size);
    let below = RUNGS.into_iter().rfind(|nominal| nominal.0 <= short_side)?;
    let above = RUNGS.into_iter().find(|nominal| nominal.0 > short_side)?;
    let rung = scaled(size, fps, short_side, above);
    (rung.short_side() <= max_height && f64::from(short_side) >= f64::from(below.0) * MIN_STEP).then_some(rung)
}

/// The video's own short side, or less if its long side would be too much for a decoder.
fn max_short_side((width, height): (u32, u32)) -> u32 {
    let (short, long) = (width.min(height).max(1), width.max(height).max(1));
    short.min(short.saturating_mul(MAX_LONG_SIDE) / long)
}

/// The video at this short side, with the bitrate of a standard rung scaled to its pixels and frame rate.
fn scaled(size: (u32, u32), fps: f64, short_side: u32, (nominal_height, kbps): (u32, u64)) -> Rung {
    let (short, long) = (size.0.min(size.1).max(1), size.0.max(size.1).max(1));
    let long_side = 2 * (f64::from(short_side) * f64::from(long) / f64::from(short) / 2.0).round() as u32;
    let (short_side, long_side) = (even(short_side), even(long_side.min(long).min(MAX_LONG_SIDE)));
    let pixels = f64::from(short_side) * f64::from(long_side) / (f64::from(nominal_height).powi(2) * 16.0 / 9.0);
    let bitrate = Bitrate::kbps(kbps) * (pixels.powf(PIXELS_EXPONENT) * (fps / 30.0).powf(FPS_EXPONENT));
    let (width, height) = if size.0 >= size.1 { (long_side, short_side) } else { (short_side, long_side) };
    Rung { width, height, bitrate: bitrate.max(MIN_BITRATE) }
}

/// 4:2:0 chroma needs even sides.
fn even(side: u32) -> u16 {
    (side & !1).clamp(2, MAX_LONG_SIDE) as u16
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_size_between_two_rungs_gets_its_own_unless_it_is_hardly_larger_or_over_the_limit() {
        let own = |size, max_height| own_size_rung(size, 30.0, max_height).map(|rung| (rung.width, rung.height));
        for (width, height) in [(1920, 800), (1920, 1072), (1280, 718), (768, 576), (600, 800)] {
            assert_eq!(own((width.into(), height.into()), MAX_HEIGHT), Some((width, height)));
        }
        assert_eq!([(1280, 720), (1280, 736), (1920, 1088), (160, 120)].map(|size| own(size, u16::MAX)), [None; 4]);
        assert_eq!(own((1280, 718), 700), None);
    }

    proptest! {
        #[test]
        fn rungs_are_even_rising_and_never_above_the_source(width in 2..16_384u32, height in 2..16_384u32) {
            let mut rungs = ladder((width, height), 30.0, MAX_HEIGHT);
            rungs.extend(own_size_rung((width, height), 30.0, MAX_HEIGHT));
            prop_assert!(rungs.is_sorted_by(|low, high| low.bitrate <= high.bitrate));
            prop_assert!(!rungs.is_empty() && rungs.is_sorted_by(|low, high| low.short_side() < high.short_side()));
            for rung in rungs {
                prop_assert!(rung.width % 2 == 0 && rung.height % 2 == 0);
                prop_assert!(u32::from(rung.width) <= width && u32::from(rung.height) <= height);
            }
        }
    }
}
