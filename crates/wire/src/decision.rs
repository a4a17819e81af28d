//! How a player of version 2 chooses renditions: what the origin tells it, and what it asks for.

use crate::codec::{Decoded, Field, get, record};
use crate::{AlternateSet, Bitrate, Payload, Span};

/// The steps of the grid in a [`SegmentTable`].
pub const TABLE_STEPS: u32 = 16;

/// One step of the grid in one rendition, in the encoding that this player would be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SegmentInfo {
    /// Of its frames; an estimate until it is ready.
    pub bytes: usize,
    /// An estimate of its VMAF, from 0 to 100.
    pub quality: u8,
    /// It has been encoded.
    pub is_ready: bool,
}
record!(SegmentInfo { bytes, quality, is_ready });

/// The segments of [`TABLE_STEPS`] steps. It takes the place of an earlier table with the same number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SegmentTable {
    /// Its first step, over [`TABLE_STEPS`].
    pub number: u32,
    /// For each step, each of the title's renditions; `None` where there is no such segment.
    pub segments: Vec<Option<SegmentInfo>>,
}
record!(SegmentTable { number, segments });

/// What the link is expected to carry, in media bytes. It follows a [`Status`](crate::Status).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LinkEstimate {
    /// In the coming second.
    pub short_term: Bitrate,
    /// Over several seconds.
    pub long_term: Bitrate,
    /// The link has been saturated at least once. Until then the two rates are only lower bounds.
    pub measured: bool,
    /// Of the audio that is being sent.
    pub audio: Bitrate,
    /// The recent bitrate of a live feed's last rendition, if that is the publisher's own video.
    pub source: Option<Bitrate>,
}
record!(LinkEstimate { short_term, long_term, measured, audio, source });

impl LinkEstimate {
    /// Adds it to a status packet.
    pub fn append_to(&self, datagram: &mut Vec<u8>) {
        self.put(datagram);
    }

    /// The one at the end of a status packet, if it has one.
    pub fn of_packet(datagram: &[u8]) -> Option<Self> {
        let (packet, mut rest) = crate::Packet::decode_with_rest(datagram).ok()?;
        matches!(packet.payload, Payload::Status(_)).then(|| get(&mut rest).ok())?
    }
}

/// What a player of version 2 adds to its feedback.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Choices {
    /// The alternates that it takes.
    pub accepted: AlternateSet,
    /// It wants [`SegmentTable`]s and [`LinkEstimate`]s, so as to decide.
    pub decides: bool,
    /// Until it has one in an epoch, the origin decides.
    pub decision: Option<Decision>,
    /// Media may come in spells this far apart, with nothing between them. Zero asks for an even flow.
    pub spell: Span,
}

/// `spell` is left out when it is zero.
impl Field for Choices {
    fn put(&self, out: &mut Vec<u8>) {
        self.accepted.put(out);
        self.decides.put(out);
        self.decision.put(out);
        if self.spell != Span::ZERO {
            self.spell.put(out);
        }
    }

    fn get(input: &mut &[u8]) -> Decoded<Self> {
        let (accepted, decides, decision) = (get(input)?, get(input)?, get(input)?);
        Ok(Self { accepted, decides, decision, spell: get(input).unwrap_or(Span::ZERO) })
    }
}

/// What to send. The origin goes lower only with what would be late.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Decision {
    /// For the steps that have not been sent.
    pub rendition: u8,
    /// Their disposable frames are left out, where the encoding allows it.
    pub is_thinned: bool,
    /// For some that have been sent.
    pub replacement: Option<Replacement>,
}
record!(Decision { rendition, is_thinned, replacement });

/// Steps to send again, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Replacement {
    /// The first.
    pub from: u32,
    /// One past the last.
    pub to: u32,
    /// Only those that were sent in this rendition or a lower one. Each is replaced only by a higher rendition,
    /// or by all its frames if it was thinned. So asking twice sends nothing twice.
    pub over: u8,
    /// What they are to be sent in.
    pub rendition: u8,
    /// They go before new steps. Otherwise they get the time that those leave.
    pub is_urgent: bool,
}
record!(Replacement { from, to, over, rendition, is_urgent });
