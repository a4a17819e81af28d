//! What version 2 adds: alternates, which are further encodings of a title's renditions.
//!
//! An *encoding* is named by one byte. Below [`FIRST_ALTERNATE`] it is a rendition's index, and means that rendition's
//! H.264 with a keyframe at each step of the title's grid ([`Title::gop`](crate::Title::gop)). From there on it is an
//! alternate, which has its own codec, keyframes and frame times.

use crate::MAX_RENDITIONS;
use crate::codec::record;

/// The encoding that stands for a session's first alternate.
pub const FIRST_ALTERNATE: u8 = MAX_RENDITIONS as u8;
/// The most alternates in a session.
pub const MAX_ALTERNATES: usize = 16;
/// An alternate's frames need none that lies more than this many steps of the grid back.
pub const MAX_CHAIN_STEPS: u32 = 20;

/// Whether an encoding is an alternate.
pub fn is_alternate(encoding: u8) -> bool {
    encoding >= FIRST_ALTERNATE
}

/// Another encoding of a rendition. Of several for one rendition, the last that the player accepts is preferred.
#[derive(Clone, Debug, PartialEq)]
pub struct Alternate {
    /// Index into [`Title::renditions`](crate::Title::renditions).
    pub rendition: u8,
    /// The WebCodecs codec string.
    pub codec: String,
    /// Its bitstream may not say, or say otherwise than its container did.
    pub colours: Colours,
}
record!(Alternate { rendition, codec, colours });

/// How samples become RGB. The default is BT.709 in limited range, as on the grid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Colours {
    /// The matrix is BT.601's.
    pub bt601: bool,
    /// Black is 0 and white the highest value.
    pub full_range: bool,
}
record!(Colours { bt601, full_range });

impl Alternate {
    /// The one of a session's `alternates` that `encoding` names, if it names any.
    pub fn find(alternates: &[Self], encoding: u8) -> Option<&Self> {
        alternates.get(usize::from(encoding.checked_sub(FIRST_ALTERNATE)?))
    }

    /// The rendition that `encoding` is of.
    pub fn rendition_of(alternates: &[Self], encoding: u8) -> u8 {
        Self::find(alternates, encoding).map_or(encoding, |alternate| alternate.rendition)
    }
}

/// Some of a session's alternates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AlternateSet {
    /// Bit `n` stands for alternate `n`.
    pub bits: u16,
}
record!(AlternateSet { bits });

impl AlternateSet {
    /// Every one.
    pub const ALL: Self = Self { bits: u16::MAX };

    /// Those of `alternates` that pass a test.
    pub fn of(alternates: &[Alternate], test: impl Fn(&Alternate) -> bool) -> Self {
        let members = alternates.iter().zip(0..MAX_ALTERNATES).filter(|(alternate, _)| test(alternate));
        Self { bits: members.fold(0, |bits, (_, index)| bits | 1 << index) }
    }

    /// Whether `encoding` is one of them.
    pub fn contains(self, encoding: u8) -> bool {
        let shifted = encoding.checked_sub(FIRST_ALTERNATE).and_then(|index| self.bits.checked_shr(index.into()));
        shifted.is_some_and(|bits| bits & 1 == 1)
    }

    /// Those that are not in `other`.
    pub fn without(self, other: Self) -> Self {
        Self { bits: self.bits & !other.bits }
    }
}
