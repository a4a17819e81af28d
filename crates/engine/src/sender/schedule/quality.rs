//! An estimate of a segment's VMAF against the title's largest rendition.
//!
//! Every rung aims at one quality at its own size, so what sets them apart is the scaling:
//! `VMAF ≈ 96.5 − 15·x − 26·x²`, where `x = ln(largest height / height)`. docs/internals/renditions.md has the fit and its error.

use weir_wire::{Rendition, Title};

const UNSCALED: f64 = 96.5;
const LINEAR_LOSS: f64 = 15.0;
const QUADRATIC_LOSS: f64 = 26.0;
const SOURCE: u8 = 100;

pub(super) fn estimate(title: &Title, rendition: u8, is_source: bool) -> u8 {
    let height = |it: Option<&Rendition>| f64::from(it.map_or(1, Rendition::short_side).max(1));
    let scaling =
        (height(title.renditions.last()) / height(title.renditions.get(usize::from(rendition)))).ln().max(0.0);
    if is_source { SOURCE } else { (UNSCALED - scaling * (LINEAR_LOSS + scaling * QUADRATIC_LOSS)).round() as u8 }
}
