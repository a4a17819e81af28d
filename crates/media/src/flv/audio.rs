//! FLV's audio tags.

use std::ops::RangeInclusive;

use bytes::{Buf, Bytes};
use weir_wire::MediaTime;

use super::reader::{CODED_FRAMES, SEQUENCE_START, Unsupported, enhanced, quoted};
use crate::audio_frame::{Framing, other, wave};
use crate::codec::SAMPLE_RATE;
use crate::packet::{Codec, FourCc, Packet};

pub(super) const NELLYMOSER: RangeInclusive<u8> = 4..=6;
const ENHANCED: u8 = 9;
const AAC: u8 = 10;
const MULTITRACK: u8 = 5;
const FLAC_INFO_BYTES: usize = 34;

/// The last sequence header, and its codec.
#[derive(Default)]
pub(super) struct Track(Option<(FourCc, Bytes)>);

impl Track {
    pub fn read(&mut self, time: MediaTime, mut body: Bytes) -> Result<Option<Packet>, Unsupported> {
        let Ok(first) = body.try_get_u8() else { return Ok(None) };
        let packet = |codec, data: Bytes| (!data.is_empty()).then(|| Packet { codec, time, is_key: true, data });
        let tag = match first >> 4 {
            ENHANCED => enhanced(first, MULTITRACK, body),
            AAC => body.try_get_u8().ok().map(|kind| (kind, *b"mp4a", body)),
            2 | 14 => Some((CODED_FRAMES, *b".mp3", body)),
            _ => return Ok(packet(plain_codec(first)?, body)),
        };
        match tag {
            Some((SEQUENCE_START, name, header)) if !header.is_empty() => self.0 = Some((name, header)),
            Some((CODED_FRAMES, name, data)) => {
                return Ok(self.codec(name, &data)?.and_then(|codec| packet(codec, data)));
            }
            _ => {}
        }
        Ok(None)
    }

    /// `None` if it takes a header that has not come.
    fn codec(&self, name: FourCc, frame: &[u8]) -> Result<Option<Codec>, Unsupported> {
        let header = self.0.as_ref().filter(|(of, _)| *of == name).map(|(_, header)| header.clone());
        let by_frame = |framing: Framing| framing.header(frame, SAMPLE_RATE).map(|header| header.codec);
        Ok(match &name {
            b"mp4a" => match header {
                Some(config) => Some(Codec::Aac(config)),
                // Some cameras leave the ADTS headers on instead.
                None => Framing::Adts.header(frame, SAMPLE_RATE).map(|_| other(wave(0xff), SAMPLE_RATE, 2)),
            },
            b".mp3" => by_frame(Framing::Mpeg),
            b"ac-3" | b"ec-3" => by_frame(Framing::Ac3),
            b"Opus" => Some(match header.and_then(|head| Some((*head.get(9)?, head))) {
                Some((channels @ 1..=2, _)) => Codec::Opus { channels },
                Some((channels, config)) => {
                    Codec::OtherAudio { name, sample_rate: SAMPLE_RATE, channels: channels.into(), config }
                }
                None => Codec::Opus { channels: 2 },
            }),
            b"fLaC" => header.map(flac).transpose()?,
            _ => return Err(Unsupported::Audio(quoted(name))),
        })
    }
}

/// A codec of which a tag's first byte says all.
fn plain_codec(first: u8) -> Result<Codec, Unsupported> {
    let (rate, channels) = (44_100 << (first >> 2 & 3) >> 3, u32::from(first & 1) + 1);
    Ok(match first >> 4 {
        0 | 3 if first & 2 == 0 => other(*b"PUD\x08", rate, channels),
        0 | 3 => other(*b"PSD\x10", rate, channels),
        1 => other(*b"FS\0\0", rate, channels),
        // A-law, µ-law and Speex.
        7 => other(wave(6), 8000, channels),
        8 => other(wave(7), 8000, channels),
        11 => other(wave(0xa109), 16_000, 1),
        id if NELLYMOSER.contains(&id) => return Err(Unsupported::Audio("Nellymoser".into())),
        id => return Err(Unsupported::Audio(format!("FLV's codec {id}"))),
    })
}

/// The header is FLAC's `STREAMINFO`, alone or as a file begins.
fn flac(mut config: Bytes) -> Result<Codec, Unsupported> {
    let start = if config.starts_with(b"fLaC") { 8 } else { 0 };
    if config.len() < start + FLAC_INFO_BYTES {
        return Err(Unsupported::Header("FLAC"));
    }
    config = config.slice(start..start + FLAC_INFO_BYTES);
    let bits = (&config[10..]).get_u32();
    Ok(Codec::OtherAudio { name: wave(0xf1ac), sample_rate: bits >> 12, channels: (bits >> 9 & 7) + 1, config })
}
