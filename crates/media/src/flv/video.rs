//! FLV's video tags.

use bytes::{Buf, Bytes};
use weir_wire::{MediaTime, Span};

use super::reader::{CODED_FRAMES, SEQUENCE_START, Unsupported, enhanced, quoted, take};
use crate::access_unit::AccessUnits;
use crate::bitstream::{Bitstream, Format};
use crate::packet::{Codec, FourCc, Packet};
use crate::{av1, h264};

/// The bit of a tag's first byte.
pub(super) const ENHANCED: u8 = 0x80;
pub(super) const SCREEN_2: u8 = 6;
const KEY_FRAME: u8 = 1;
const COMMAND_FRAME: u8 = 5;
/// Coded frames without a composition time.
const CODED_FRAMES_X: u8 = 3;
const MULTITRACK: u8 = 6;
const AV1_RECORD_HEAD_BYTES: usize = 4;

/// What the last sequence header said.
#[derive(Default)]
pub(super) struct Track {
    name: FourCc,
    config: Bytes,
    nal: Option<(Bitstream, AccessUnits)>,
}

struct Tag {
    kind: u8,
    name: FourCc,
    /// From decoding to presentation.
    delay: Span,
    is_key: bool,
    payload: Bytes,
}

impl Track {
    pub fn read(&mut self, time: MediaTime, body: Bytes) -> Result<Option<Packet>, Unsupported> {
        let Some(tag) = parse(body).transpose()?.filter(|tag| !tag.payload.is_empty()) else { return Ok(None) };
        if !matches!(tag.kind, SEQUENCE_START | CODED_FRAMES | CODED_FRAMES_X) {
            return Ok(None);
        }
        if tag.name != self.name {
            *self = Self { name: tag.name, ..Self::default() };
        }
        if tag.kind == SEQUENCE_START {
            return self.configure(tag.payload).map(|()| None);
        }
        let time = time + tag.delay;
        Ok(self.frame(tag).map(|(codec, (is_key, data))| Packet { codec, time, is_key, data }))
    }

    fn configure(&mut self, record: Bytes) -> Result<(), Unsupported> {
        let (format, codec, name) = match &self.name {
            b"avc1" => (Format::H264, Codec::H264, "H.264"),
            b"hvc1" => (Format::Hevc, Codec::Hevc, "HEVC"),
            b"av01" => {
                self.config = record.slice(AV1_RECORD_HEAD_BYTES.min(record.len())..);
                return Ok(());
            }
            b"FMP4" => {
                self.config = record;
                return Ok(());
            }
            _ => return Ok(()),
        };
        let bitstream = Bitstream::new(format, &record, 8).ok_or(Unsupported::Header(name))?;
        let mut units = AccessUnits::new(codec);
        units.frame(h264::units(bitstream.parameter_sets()));
        self.nal = Some((bitstream, units));
        Ok(())
    }

    fn frame(&mut self, Tag { name, is_key, mut payload, .. }: Tag) -> Option<(Codec, (bool, Bytes))> {
        let config = match &name {
            b"avc1" | b"hvc1" => {
                let (bitstream, units) = self.nal.as_mut()?;
                return Some((units.codec.clone(), units.frame(bitstream.units(&payload).ok()?)?));
            }
            b"av01" => return Some((Codec::Av1, av1::standing_alone(&payload, &mut self.config)?)),
            // A byte before each frame says how much to crop.
            b"VP6F" | b"VP6A" => take(&mut payload, 1)?,
            _ => self.config.clone(),
        };
        // Screen Video's decoder must be told the size, which is 12 bits of each of a frame's first two pairs of bytes.
        let side = |high: u8, low: u8| u32::from(u16::from_be_bytes([high & 0xf, low]));
        let (width, height) = match (&name, &payload[..]) {
            (b"FSV1", &[a, b, c, d, ..]) => (side(a, b), side(c, d)),
            _ => (0, 0),
        };
        Some((Codec::OtherVideo { name, width, height, config }, (is_key, payload)))
            .filter(|(_, (_, data))| !data.is_empty())
    }
}

/// `None` if it is cut short, or is not for the first track.
fn parse(mut body: Bytes) -> Option<Result<Tag, Unsupported>> {
    let first = body.try_get_u8().ok()?;
    let frame_type = first >> 4 & 7;
    if frame_type == COMMAND_FRAME {
        return None;
    }
    let (kind, name, mut payload, has_delay) = if first & ENHANCED != 0 {
        let (kind, name, payload) = enhanced(first, MULTITRACK, body)?;
        let name = match &name {
            b"avc1" | b"hvc1" | b"av01" => name,
            b"vp08" => *b"VP80",
            b"vp09" => *b"VP90",
            _ => return Some(Err(Unsupported::Video(quoted(name)))),
        };
        (kind, name, payload, kind == CODED_FRAMES && matches!(&name, b"avc1" | b"hvc1"))
    } else {
        let (name, is_like_avc) = match first & 0xf {
            2 => (b"FLV1", false),
            3 => (b"FSV1", false),
            4 => (b"VP6F", false),
            5 => (b"VP6A", false),
            7 => (b"avc1", true),
            // These three are not in the specification, but encoders send them.
            8 => (b"H263", false),
            9 => (b"FMP4", true),
            12 => (b"hvc1", true),
            SCREEN_2 => return Some(Err(Unsupported::Video("Screen Video 2".into()))),
            id => return Some(Err(Unsupported::Video(format!("FLV's codec {id}")))),
        };
        (if is_like_avc { body.try_get_u8().ok()? } else { CODED_FRAMES }, *name, body, is_like_avc)
    };
    // A signed number of 24 bits.
    let delay = Span::millis(if has_delay { (payload.try_get_uint(3).ok()? as i64) << 40 >> 40 } else { 0 });
    Some(Ok(Tag { kind, name, delay, is_key: frame_type == KEY_FRAME, payload }))
}
