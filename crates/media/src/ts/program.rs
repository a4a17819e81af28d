//! Reads from the PAT and the PMT which tracks there are.

use mpeg2ts_reader::descriptor::{Descriptor, DescriptorError};
use mpeg2ts_reader::mpegts_crc::sum32;
use mpeg2ts_reader::packet::Packet;
use mpeg2ts_reader::psi::pat::{PatSection, ProgramDescriptor};
use mpeg2ts_reader::psi::pmt::{PmtSection, StreamInfo};

use super::video::Format;
use crate::audio_frame::Framing;

const PAT_PID: u16 = 0;
const PAT_TABLE: u8 = 0;
const PMT_TABLE: u8 = 2;
const REGISTRATION: u8 = 0x05;
const TELETEXT: u8 = 0x56;
const SUBTITLES: u8 = 0x59;
const AC3: u8 = 0x6a;
const ENHANCED_AC3: u8 = 0x7a;
const EXTENSION: u8 = 0x7f;
const OPUS_EXTENSION: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Video(Format),
    Audio(Framing),
}

pub(super) struct Program {
    /// The PID and kind of at most one video and one audio.
    pub tracks: Vec<(u16, Kind)>,
    /// Whether it has a stream that may be video or audio in another codec.
    pub has_unknown: bool,
}

#[derive(Default)]
pub(super) struct Tables {
    pat: Sections,
    pmt: Sections,
    /// The first program's number, and its PMT's PID.
    first: Option<(u16, u16)>,
}

impl Tables {
    /// The program, each time that its PMT comes.
    pub fn read(&mut self, packet: &Packet) -> Option<Program> {
        let pid = u16::from(packet.pid());
        if pid == PAT_PID {
            let sections = self.pat.push(packet);
            let (_, body) = sections.iter().find_map(|section| table(section, PAT_TABLE))?;
            self.first = PatSection::new(body).programs().find_map(|program| match program {
                ProgramDescriptor::Program { program_number, pid } => Some((program_number, pid.into())),
                ProgramDescriptor::Network { .. } => None,
            });
            return None;
        }
        let (number, _) = self.first.filter(|first| first.1 == pid)?;
        let sections = self.pmt.push(packet);
        let (_, body) = sections.iter().filter_map(|section| table(section, PMT_TABLE)).find(|pmt| pmt.0 == number)?;
        let mut program = Program { tracks: Vec::new(), has_unknown: false };
        for stream in PmtSection::from_bytes(body).ok()?.streams() {
            let descriptors: Vec<_> = stream.descriptors().flatten().map(|Raw(bytes)| bytes).collect();
            let Some(kind) = kind(&stream, &descriptors) else {
                program.has_unknown |= !is_data(&stream, &descriptors);
                continue;
            };
            if program.tracks.iter().all(|(_, other)| std::mem::discriminant(other) != std::mem::discriminant(&kind)) {
                program.tracks.push((stream.elementary_pid().into(), kind));
            }
        }
        Some(program)
    }
}

/// The id and body of a table's first section, if that is sound and in force.
fn table(section: &[u8], wanted: u8) -> Option<(u16, &[u8])> {
    let &[kind, _, _, high, low, version, 0, _, ref body @ .., _, _, _, _] = section else { return None };
    (kind == wanted && version & 1 == 1 && sum32(section) == 0).then_some((u16::from_be_bytes([high, low]), body))
}

fn kind(stream: &StreamInfo, descriptors: &[&[u8]]) -> Option<Kind> {
    Some(match stream.stream_type().0 {
        0x01 | 0x02 => Kind::Video(Format::Mpeg2),
        0x1b => Kind::Video(Format::H264),
        0x24 => Kind::Video(Format::Hevc),
        0x03 | 0x04 => Kind::Audio(Framing::Mpeg),
        0x0f => Kind::Audio(Framing::Adts),
        0x11 => Kind::Audio(Framing::Latm),
        0x81 | 0x87 => Kind::Audio(Framing::Ac3),
        0x06 => Kind::Audio(descriptors.iter().find_map(|descriptor| match **descriptor {
            [AC3 | ENHANCED_AC3, ..] => Some(Framing::Ac3),
            [REGISTRATION, _, ref name @ ..] if matches!(name, b"AC-3" | b"EAC3") => Some(Framing::Ac3),
            [EXTENSION, _, OPUS_EXTENSION, channels @ 1..=2, ..] => Some(Framing::Opus { channels }),
            _ => None,
        })?),
        _ => return None,
    })
}

/// Private sections, DSM-CC, metadata, SCTE 35's cues and subtitles.
fn is_data(stream: &StreamInfo, descriptors: &[&[u8]]) -> bool {
    matches!(stream.stream_type().0, 0x05 | 0x0a..=0x0d | 0x15 | 0x86)
        || descriptors.iter().any(|descriptor| match descriptor {
            [REGISTRATION, _, name @ ..] => matches!(name, b"KLVA" | b"ID3 "),
            other => matches!(other, [TELETEXT | SUBTITLES, ..]),
        })
}

/// A descriptor with its tag and length.
struct Raw<'a>(&'a [u8]);

impl<'a> Descriptor<'a> for Raw<'a> {
    fn from_bytes(bytes: &'a [u8]) -> Result<Self, DescriptorError> {
        Ok(Self(bytes))
    }
}

/// The unfinished section of one PID, which is at most 4 KiB.
#[derive(Default)]
struct Sections(Vec<u8>);

impl Sections {
    /// Gives the sections that `packet` completes.
    fn push(&mut self, packet: &Packet) -> Vec<Vec<u8>> {
        let (payload, mut whole) = (packet.payload().unwrap_or_default(), Vec::new());
        if !packet.payload_unit_start_indicator() {
            if !self.0.is_empty() {
                self.extend(payload, &mut whole);
            }
        } else if let Some((&pointer, rest)) = payload.split_first()
            && let Some((end_of_last, next)) = rest.split_at_checked(pointer.into())
        {
            self.extend(end_of_last, &mut whole);
            self.0.clear();
            self.extend(next, &mut whole);
        }
        whole
    }

    fn extend(&mut self, bytes: &[u8], whole: &mut Vec<Vec<u8>>) {
        self.0.extend(bytes);
        while let [_, high, low, ..] = self.0[..]
            && let length = 3 + (usize::from(high & 0xf) << 8 | usize::from(low))
            && length <= self.0.len()
        {
            whole.push(self.0.drain(..length).collect());
        }
    }
}
