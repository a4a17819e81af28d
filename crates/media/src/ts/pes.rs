//! Puts one track's PES packets together, and lets each go as soon as its end is sure.
//!
//! Audio states its length. Video seldom does, and a frame's end then shows only when the next begins, a frame later.
//! But a muxer fills up a PES packet's last TS packet with stuffing, and most stuff nowhere else. So stuffing counts as
//! the end once it has been that `TRUSTED_ENDS` times. A muxer that ever goes on with a frame after what looked like
//! its end, by length or by stuffing, is not believed again.

use mpeg2ts_reader::packet::Packet;
use mpeg2ts_reader::pes::{PesContents, PesHeader, PtsDts};

const MAX_BYTES: usize = 8 << 20;
const TRUSTED_ENDS: u32 = 30;
/// Up to and with the length.
const HEAD_BYTES: usize = 6;
/// A frame in a PES packet as long as this may go on in the next.
const NEARLY_FULL: usize = 60_000;

/// For video, with those after it that continue its frame.
pub(super) struct Pes {
    pub pts: Option<i64>,
    pub data: Vec<u8>,
    pub follows_loss: bool,
}

#[derive(Default)]
pub(super) struct Assembler {
    is_video: bool,
    /// The PES packet under way, with its header.
    bytes: Vec<u8>,
    /// A frame that the next PES packet may continue.
    held: Option<Pes>,
    /// The last TS packet, which may be sent twice.
    last: Option<Vec<u8>>,
    was_stuffed: bool,
    has_loss: bool,
    stuffed_ends: u32,
    has_misled: bool,
}

impl Assembler {
    pub fn new(is_video: bool) -> Self {
        Self { is_video, ..Self::default() }
    }

    pub fn push(&mut self, packet: &Packet) -> Vec<Pes> {
        let mut whole = Vec::new();
        let Some(payload) = packet.payload() else { return whole };
        let last = self.last.replace(packet.buffer().into());
        let last = last.as_deref().map(Packet::new);
        let counter = packet.continuity_counter();
        if last.as_ref().is_some_and(|last| last.continuity_counter() == counter && last.payload() == Some(payload)) {
            return whole;
        }
        let is_announced = packet.adaptation_field().is_some_and(|field| field.discontinuity_indicator());
        if !is_announced && last.is_some_and(|last| !counter.follows(last.continuity_counter())) {
            if self.was_stuffed && !self.has_misled {
                self.end(true, &mut whole);
            }
            self.lose();
        }
        if packet.payload_unit_start_indicator() {
            self.stuffed_ends = self.stuffed_ends.saturating_add(self.was_stuffed.into());
            self.end(false, &mut whole);
            if starts_frame(payload) {
                whole.extend(self.held.take());
            }
        } else {
            self.has_misled |= self.was_stuffed;
            if self.bytes.is_empty() {
                self.has_loss |= self.was_stuffed;
                self.was_stuffed = false;
                return whole;
            }
        }
        self.was_stuffed = is_stuffed(packet);
        self.bytes.extend(payload);
        match self.stated_length() {
            Some(length) if self.bytes.len() >= length => {
                self.end(!self.has_misled && length < NEARLY_FULL, &mut whole)
            }
            None if self.was_stuffed && self.stuffed_ends >= TRUSTED_ENDS && !self.has_misled => {
                self.end(true, &mut whole)
            }
            _ if self.bytes.len() + self.held.as_ref().map_or(0, |held| held.data.len()) > MAX_BYTES => self.lose(),
            _ => {}
        }
        whole
    }

    pub fn finish(&mut self) -> Option<Pes> {
        let mut whole = Vec::new();
        self.end(true, &mut whole);
        whole.pop().or(self.held.take())
    }

    fn stated_length(&self) -> Option<usize> {
        let &[.., high, low] = self.bytes.first_chunk::<HEAD_BYTES>()?;
        Some(HEAD_BYTES + usize::from(u16::from_be_bytes([high, low]))).filter(|&length| length > HEAD_BYTES)
    }

    fn lose(&mut self) {
        (self.bytes, self.held, self.has_loss, self.was_stuffed) = (Vec::new(), None, true, false);
    }

    /// Ends the PES packet under way, if there is one.
    fn end(&mut self, ends_frame: bool, whole: &mut Vec<Pes>) {
        let length = self.stated_length().unwrap_or(self.bytes.len());
        let bytes = std::mem::take(&mut self.bytes);
        if bytes.is_empty() {
            return;
        }
        let Some((pts, data)) = bytes.get(..length).and_then(parse) else { return self.lose() };
        if self.is_video && !starts_frame(&bytes) {
            let Some(held) = &mut self.held else {
                self.has_misled = true;
                return self.lose();
            };
            held.data.extend(data);
        } else {
            let pes = Pes { pts, data: data.into(), follows_loss: std::mem::take(&mut self.has_loss) };
            whole.extend(self.held.replace(pes));
        }
        if ends_frame || !self.is_video {
            whole.extend(self.held.take());
        }
    }
}

fn parse(bytes: &[u8]) -> Option<(Option<i64>, &[u8])> {
    let PesContents::Parsed(Some(contents)) = PesHeader::from_bytes(bytes)?.contents() else { return None };
    let pts = match contents.pts_dts() {
        Ok(PtsDts::PtsOnly(Ok(pts)) | PtsDts::Both { pts: Ok(pts), .. }) => Some(pts.value() as i64),
        _ => None,
    };
    Some((pts, contents.payload()))
}

/// Whether a PES packet of video has a time, or opens with a delimiter of H.264 or HEVC or a header of MPEG-2.
fn starts_frame(bytes: &[u8]) -> bool {
    parse(bytes).is_some_and(|(pts, data)| {
        let data = data.strip_prefix(&[0, 0, 0, 1]).or(data.strip_prefix(&[0, 0, 1]));
        pts.is_some() || matches!(data, Some([0x09 | 0x46 | 0x00 | 0xb3 | 0xb8, ..]))
    })
}

/// Whether the adaptation field is longer than what it holds, or is there for nothing.
fn is_stuffed(packet: &Packet) -> bool {
    const PCR: u8 = 0x10;
    const PCR_BYTES: u8 = 6;
    const OTHER_FIELDS: u8 = 0x0f;
    let (length, flags) = (packet.buffer()[4], packet.buffer()[5]);
    let needed = 1 + if flags & PCR == 0 { 0 } else { PCR_BYTES };
    packet.adaptation_control().has_adaptation_field()
        && (length == 0 || flags == 0 || flags & OTHER_FIELDS == 0 && length > needed)
}
