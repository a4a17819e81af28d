//! Which of the origin's alternates the player asks for.

use weir_wire::{Alternate, AlternateSet};

#[derive(Default)]
pub(super) struct Alternates {
    offered: Vec<Alternate>,
    /// Those that the shell has a decoder for.
    pub decodable: AlternateSet,
    /// Those that turned out too slow to decode, or made the decoder fail.
    refused: AlternateSet,
}

impl Alternates {
    /// What is known of an offer stays, if the next connection makes the same one.
    pub fn offer(&mut self, offered: &[Alternate]) {
        if self.offered != offered {
            *self = Self { offered: offered.to_vec(), ..Self::default() };
        }
    }

    pub fn offered(&self) -> &[Alternate] {
        &self.offered
    }

    pub fn accepted(&self) -> AlternateSet {
        self.decodable.without(self.refused)
    }

    pub fn rendition_of(&self, encoding: u8) -> u8 {
        Alternate::rendition_of(&self.offered, encoding)
    }

    /// Whether an encoding is in another codec than H.264, which is the cheapest to decode.
    pub fn is_demanding(&self, encoding: u8) -> bool {
        Alternate::find(&self.offered, encoding).is_some_and(|alternate| !alternate.codec.starts_with("avc1"))
    }

    /// Gives up an alternate, and those of its codec for higher renditions.
    pub fn refuse(&mut self, encoding: u8) {
        let Some(refused) = Alternate::find(&self.offered, encoding) else { return };
        let is_alike = |other: &Alternate| other.codec.get(..4) == refused.codec.get(..4);
        self.refused.bits |=
            AlternateSet::of(&self.offered, |other| is_alike(other) && other.rendition >= refused.rendition).bits;
    }
}
