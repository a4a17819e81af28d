//! Turns MPEG-TS into packets: those of the first video and the first audio of its first program.
//!
//! mpeg2ts-reader reads the headers. Its own demultiplexer is not used: that holds a frame until the next begins, and
//! overlooks a new program that has the old one's version number.

mod audio;
mod pes;
mod program;
#[cfg(test)]
mod tests;
mod video;

use mpeg2ts_reader::packet::Packet as TsPacket;
use weir_wire::MediaTime;

use self::pes::{Assembler, Pes};
use self::program::{Kind, Program, Tables};
use crate::packet::Packet;
use crate::timestamp::Unwrapper;

const PACKET_BYTES: usize = TsPacket::SIZE;
const SYNC: u8 = 0x47;
/// [`is_ts`] needs this many bytes.
pub const SNIFF_BYTES: usize = 4 * PACKET_BYTES;

/// Whether a stream that starts so is MPEG-TS. It may start within a packet.
pub fn is_ts(start: &[u8]) -> bool {
    let is_synced = |first: usize| start[first..SNIFF_BYTES].iter().step_by(PACKET_BYTES).all(|&byte| byte == SYNC);
    start.len() >= SNIFF_BYTES && (0..PACKET_BYTES).any(is_synced)
}

#[derive(Default)]
pub struct Demuxer {
    /// Less than a packet.
    rest: Vec<u8>,
    tables: Tables,
    program: Option<Program>,
    tracks: Vec<Track>,
    ticks: Unwrapper<33>,
}

struct Track {
    source: (u16, Kind),
    assembler: Assembler,
    frames: Frames,
}

enum Frames {
    Video(video::Frames),
    Audio(audio::Frames),
}

impl Demuxer {
    /// Gives the packets that these bytes complete.
    pub fn push(&mut self, bytes: &[u8]) -> Vec<Packet> {
        let (mut buffer, mut packets) = (std::mem::take(&mut self.rest), Vec::new());
        buffer.extend(bytes);
        let mut rest = &buffer[..];
        while let Some((packet, after)) = rest.split_at_checked(PACKET_BYTES) {
            // After a cut, a sync byte is believed only if the next is in its place.
            let is_aligned = (buffer.len() - rest.len()) % PACKET_BYTES == 0;
            if packet[0] == SYNC && (is_aligned || after.first().is_none_or(|&next| next == SYNC)) {
                self.read(&TsPacket::new(packet), &mut packets);
                rest = after;
            } else {
                rest = &rest[1..];
            }
        }
        self.rest = rest.into();
        packets
    }

    /// Gives the packets whose ends only the end of the stream shows.
    pub fn finish(&mut self) -> Vec<Packet> {
        let mut packets = Vec::new();
        self.keep_tracks(&[], &mut packets);
        packets
    }

    /// Whether nothing that could be played is passed over for its codec. `None` until the program is known.
    pub fn reads_all(&self) -> Option<bool> {
        self.program.as_ref().map(|program| !program.has_unknown || program.tracks.len() == 2)
    }

    fn read(&mut self, packet: &TsPacket, packets: &mut Vec<Packet>) {
        if packet.transport_error_indicator() || packet.transport_scrambling_control().is_scrambled() {
            return;
        }
        if let Some(track) = self.tracks.iter_mut().find(|track| track.source.0 == u16::from(packet.pid())) {
            for pes in track.assembler.push(packet) {
                track.frames.read(pes, &mut self.ticks, packets);
            }
        } else if let Some(program) = self.tables.read(packet) {
            self.keep_tracks(&program.tracks, packets);
            self.program = Some(program);
        }
    }

    fn keep_tracks(&mut self, wanted: &[(u16, Kind)], packets: &mut Vec<Packet>) {
        for mut track in self.tracks.extract_if(.., |track| !wanted.contains(&track.source)) {
            if let Some(pes) = track.assembler.finish() {
                track.frames.read(pes, &mut self.ticks, packets);
            }
        }
        for &source in wanted {
            if self.tracks.iter().all(|track| track.source != source) {
                let (frames, is_video) = match source.1 {
                    Kind::Video(format) => (Frames::Video(video::Frames::new(format)), true),
                    Kind::Audio(framing) => (Frames::Audio(audio::Frames::new(framing)), false),
                };
                self.tracks.push(Track { source, assembler: Assembler::new(is_video), frames });
            }
        }
    }
}

impl Frames {
    fn read(&mut self, pes: Pes, ticks: &mut Unwrapper<33>, packets: &mut Vec<Packet>) {
        // There are 90,000 ticks in a second.
        let time = pes.pts.map(|pts| MediaTime::micros(ticks.extend(pts).saturating_mul(100) / 9));
        match self {
            Self::Video(frames) => packets.extend(frames.read(time, pes)),
            Self::Audio(frames) => frames.read(time, pes, packets),
        }
    }
}
