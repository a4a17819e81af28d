//! A track's video, from its first keyframe on, and again from the first after a loss.

use bytes::Bytes;
use weir_wire::{MediaTime, Span};

use super::pes::Pes;
use crate::access_unit::AccessUnits;
use crate::h264;
use crate::packet::{Codec, Packet};

const MPEG2_SEQUENCE_HEADER: [u8; 4] = [0, 0, 1, 0xb3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    H264,
    Hevc,
    /// And MPEG-1.
    Mpeg2,
}

pub(super) struct Frames {
    /// `None` for MPEG-2.
    units: Option<AccessUnits>,
    is_decodable: bool,
    /// The last time that was stated, and the frames since.
    stated: Option<(MediaTime, u32)>,
    /// A frame's length, for those that have no time.
    step: Span,
}

impl Frames {
    pub fn new(format: Format) -> Self {
        let codec = (format != Format::Mpeg2).then_some(if format == Format::H264 { Codec::H264 } else { Codec::Hevc });
        Self { units: codec.map(AccessUnits::new), is_decodable: false, stated: None, step: Span::ZERO }
    }

    pub fn read(&mut self, time: Option<MediaTime>, pes: Pes) -> Option<Packet> {
        self.is_decodable &= !pes.follows_loss;
        let time = self.time(time);
        let (codec, (is_key, data)) = match &mut self.units {
            Some(units) => (units.codec.clone(), units.frame(h264::units(&pes.data))?),
            None => {
                let is_key = pes.data.windows(4).any(|bytes| bytes == MPEG2_SEQUENCE_HEADER);
                let codec = Codec::OtherVideo { name: *b"mpg2", width: 0, height: 0, config: Bytes::new() };
                (codec, (is_key, pes.data.into()))
            }
        };
        self.is_decodable |= is_key;
        self.is_decodable.then_some(Packet { codec, time: time?, is_key, data })
    }

    fn time(&mut self, stated: Option<MediaTime>) -> Option<MediaTime> {
        let Some(time) = stated else {
            let (time, frames) = self.stated.as_mut()?;
            *frames = frames.saturating_add(1);
            return Some(*time + self.step * f64::from(*frames));
        };
        if let Some((last, frames)) = self.stated.replace((time, 0)) {
            self.step = (time - last).abs() * (1.0 / (f64::from(frames) + 1.0));
        }
        Some(time)
    }
}
