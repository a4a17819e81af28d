//! The headers by which a run of audio is cut into frames.

use bytes::Bytes;

use crate::access_unit::take_sum;
use crate::codec::SAMPLE_RATE;
use crate::packet::{Codec, FourCc};

/// With this many bytes, a header that cannot be read is not one.
pub(crate) const MAX_HEADER_BYTES: usize = 300;
const AAC_RATES: [u32; 13] =
    [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000, 7350];
const AAC_SAMPLES: u32 = 1024;
const MPEG_RATES: [u32; 3] = [44_100, 48_000, 32_000];
/// In kbit/s: MPEG-1's layers 1, 2 and 3, then MPEG-2's layer 1, and its layers 2 and 3.
const MPEG_BITRATES: [[u32; 14]; 5] = [
    [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];
const AC3_BITRATES: [u32; 19] =
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];
const AC3_RATES: [u32; 3] = [48_000, 44_100, 32_000];
/// For each `acmod`, without the LFE channel.
const AC3_CHANNELS: [u32; 8] = [2, 1, 2, 3, 3, 4, 4, 5];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Framing {
    Adts,
    Latm,
    /// MP1, MP2 and MP3.
    Mpeg,
    /// And E-AC-3.
    Ac3,
    /// As MPEG-TS carries it.
    Opus {
        channels: u8,
    },
}

pub(crate) struct Header {
    pub codec: Codec,
    /// Where the decoder's bytes start and end, from the header's first.
    pub start: usize,
    pub end: usize,
    /// Zero for a frame that only adds channels to another.
    pub samples: u32,
    pub rate: u32,
}

impl Framing {
    /// The header that `bytes` start with. `last_rate` stands in where a frame does not repeat its rate.
    pub fn header(self, bytes: &[u8], last_rate: u32) -> Option<Header> {
        let header = match self {
            Self::Adts => adts(bytes),
            Self::Latm => latm(bytes, last_rate),
            Self::Mpeg => mpeg(bytes),
            Self::Ac3 => ac3(bytes),
            Self::Opus { channels } => opus(bytes, channels),
        };
        header.filter(|header| header.start < header.end)
    }
}

/// The name of a codec that has this number in WAVE.
pub(crate) fn wave(number: u32) -> FourCc {
    number.to_le_bytes()
}

pub(crate) fn other(name: FourCc, sample_rate: u32, channels: u32) -> Codec {
    Codec::OtherAudio { name, sample_rate, channels, config: Bytes::new() }
}

/// ISO/IEC 14496-3, 1.A.2.
fn adts(bytes: &[u8]) -> Option<Header> {
    let &[0xff, flags @ (0xf0 | 0xf1 | 0xf8 | 0xf9), b2, b3, b4, b5, b6, ..] = bytes else { return None };
    let (object, rate_index, layout, blocks) = ((b2 >> 6) + 1, b2 >> 2 & 0xf, (b2 & 1) << 2 | b3 >> 6, (b6 & 3) + 1);
    let rate = *AAC_RATES.get(usize::from(rate_index))?;
    let end = usize::from(b3 & 3) << 11 | usize::from(b4) << 3 | usize::from(b5 >> 5);
    let (codec, start) = if layout == 0 || blocks > 1 {
        // Only a decoder can find the layout or the blocks' ends, so it gets the header too.
        (other(wave(0xff), rate, 2), 0)
    } else {
        let config = vec![object << 3 | rate_index >> 1, rate_index << 7 | layout << 3];
        (Codec::Aac(config.into()), if flags & 1 == 1 { 7 } else { 9 })
    };
    Some(Header { codec, start, end, samples: AAC_SAMPLES * u32::from(blocks), rate })
}

/// ISO/IEC 14496-3, 1.7.2.
fn latm(bytes: &[u8], last_rate: u32) -> Option<Header> {
    let &[0x56, b1 @ 0xe0..=0xff, b2, mux, _, b5, b6, ..] = bytes else { return None };
    // A configuration of version 0 follows if the first two bits are clear.
    let stated = AAC_RATES.get(usize::from((b5 & 7) << 1 | b6 >> 7)).filter(|_| mux >> 6 == 0);
    let (rate, end) = (stated.copied().unwrap_or(last_rate), 3 + (usize::from(b1 & 0x1f) << 8 | usize::from(b2)));
    Some(Header { codec: other(wave(0x1602), rate, 2), start: 0, end, samples: AAC_SAMPLES, rate })
}

/// ISO/IEC 11172-3, 2.4.2.3, and the lower rates of MPEG-2 and 2.5.
fn mpeg(bytes: &[u8]) -> Option<Header> {
    let &[0xff, b1 @ 0xe0..=0xff, b2, b3, ..] = bytes else { return None };
    let halvings = [Some(2), None, Some(1), Some(0)][usize::from(b1 >> 3 & 3)]?;
    let rate = *MPEG_RATES.get(usize::from(b2 >> 2 & 3))? >> halvings;
    let layer = 4 - (b1 >> 1 & 3);
    let (table, samples) = match (layer, halvings) {
        (1, 0) => (0, 384),
        (2, 0) => (1, 1152),
        (3, 0) => (2, 1152),
        (1, _) => (3, 384),
        (2, _) => (4, 1152),
        (3, _) => (4, 576),
        _ => return None,
    };
    let bitrate = MPEG_BITRATES[table].get(usize::from(b2 >> 4).checked_sub(1)?)? * 1000;
    let slot_bytes = if layer == 1 { 4 } else { 1 };
    let end = ((samples / 8 / slot_bytes * bitrate / rate + u32::from(b2 >> 1 & 1)) * slot_bytes) as usize;
    let codec = other(wave(if layer == 3 { 0x55 } else { 0x50 }), rate, if b3 >> 6 == 3 { 1 } else { 2 });
    Some(Header { codec, start: 0, end, samples, rate })
}

/// ATSC A/52, 5.3 and E.1.2. ffmpeg's decoder of AC-3 reads both.
fn ac3(bytes: &[u8]) -> Option<Header> {
    let &[0x0b, 0x77, b2, b3, b4, b5, b6, ..] = bytes else { return None };
    let full_rate = AC3_RATES.get(usize::from(b4 >> 6)).copied();
    let (rate, words, blocks, mode) = if b5 >> 3 <= 10 {
        let (rate, code) = (full_rate?, b4 & 0x3f);
        let words = AC3_BITRATES.get(usize::from(code / 2))? * 96_000 / rate;
        (rate, words + u32::from(rate == 44_100 && code % 2 == 1), 6, b6 >> 5)
    } else {
        let code = usize::from(b4 >> 4 & 3);
        let (rate, blocks) = match full_rate {
            Some(rate) => (rate, [1, 2, 3, 6][code]),
            None => (AC3_RATES.get(code)? / 2, 6),
        };
        let is_main = b2 >> 6 != 1 && b2 >> 3 & 7 == 0;
        (rate, (u32::from(b2 & 7) << 8 | u32::from(b3)) + 1, if is_main { blocks } else { 0 }, b4 >> 1 & 7)
    };
    let codec = other(wave(0x2000), rate, AC3_CHANNELS[usize::from(mode)]);
    Some(Header { codec, start: 0, end: 2 * words as usize, samples: 256 * blocks, rate })
}

/// A control header, and then the packet's own table of contents (RFC 6716, 3.1).
fn opus(bytes: &[u8], channels: u8) -> Option<Header> {
    let &[0x7f, flags @ 0xe0..=0xff, ref rest @ ..] = bytes else { return None };
    let mut rest = rest;
    let size = take_sum(&mut rest)?;
    // The samples to trim at each end, and an extension.
    rest.split_off(..2 * (flags & 0x18).count_ones() as usize)?;
    if flags & 0x04 != 0 {
        let length = *rest.split_off_first()?;
        rest.split_off(..length.into())?;
    }
    let toc = *rest.first()?;
    let each = match toc >> 3 {
        config @ ..12 => [480, 960, 1920, 2880][usize::from(config % 4)],
        config @ 12..16 => 480 << (config % 2),
        config => 120 << (config % 4),
    };
    let frames = if toc & 3 == 3 { rest.get(1)? & 0x3f } else { (toc & 3).min(1) + 1 };
    let (start, samples) = (bytes.len() - rest.len(), each * u32::from(frames));
    Some(Header { codec: Codec::Opus { channels }, start, end: start + size, samples, rate: SAMPLE_RATE })
}
