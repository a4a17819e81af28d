//! Writes one track as NUT, in the form for pipes. ffmpeg then has each packet as soon as its last byte is there.

use weir_media::codec::SAMPLE_RATE;
use weir_media::packet::{Codec, Packet};

use super::{AUDIO_CLASS, CHECKSUM, CODED_FLAGS, CODED_TIME, KEY, SIGNATURE, SIZE_MSB, SMALL, VIDEO_CLASS};

/// NUT has no times before zero, so this many seconds are added to each.
pub(crate) const TIME_BIAS: f64 = 1000.0;

const MAIN_HEADER: u64 = 0x4e4d_7a56_1f5f_04ad;
const STREAM_HEADER: u64 = 0x4e53_1140_5bf2_f9db;
const SYNCPOINT: u64 = 0x4e4b_e4ad_eeca_4569;
const VERSION: u64 = 4;
/// A stream with this flag needs no syncpoint after its first.
const PIPE: u64 = 2;
const MAX_DISTANCE: u64 = 1 << 16;
const TICKS_A_SECOND: u64 = 1_000_000;
const CRC_POLYNOMIAL: u32 = 0x04c1_1db7;

/// All that comes before the first packet.
pub fn header(codec: &Codec) -> Vec<u8> {
    // Every frame code means the same: the flags, the time and the size follow in full.
    let codes = [CODED_FLAGS | CODED_TIME | SIZE_MSB | CHECKSUM, 6, 0, 1, 0, 0, 0, 255];
    let main = numbers(&[&[VERSION, 0, 1, MAX_DISTANCE, 1, 1, TICKS_A_SECOND][..], &codes, &[0, PIPE]].concat());
    let parts = [(MAIN_HEADER, main), (STREAM_HEADER, stream_header(codec)), (SYNCPOINT, numbers(&[0, 0]))];
    SIGNATURE.iter().copied().chain(parts.into_iter().flat_map(|(kind, body)| boxed(kind, body))).collect()
}

/// A packet of the codec that the header named.
pub fn frame(packet: &Packet) -> Vec<u8> {
    let ticks = (packet.time.as_micros() + TIME_BIAS as i64 * TICKS_A_SECOND as i64).max(0) as u64;
    // A time that is given in full is raised by one, to tell it from one given by its low bits.
    let head = numbers(&[0, if packet.is_key { KEY } else { 0 }, ticks + 1, packet.data.len() as u64]);
    [&with_checksum(head), &packet.data[..]].concat()
}

fn stream_header(codec: &Codec) -> Vec<u8> {
    // The demuxer insists on a size, or a rate and channels. Decoders that find their own in the packets ignore them.
    let video = |width: u32, height: u32| (VIDEO_CLASS, vec![width.max(2).into(), height.max(2).into(), 0, 0, 0]);
    let audio = |rate: u32, channels: u32| (AUDIO_CLASS, vec![rate.max(1).into(), 1, channels.max(1).into()]);
    let (name, config, (class, format)): (_, &[u8], _) = match codec {
        Codec::H264 => (b"H264", &[], video(0, 0)),
        Codec::Hevc => (b"hev1", &[], video(0, 0)),
        Codec::Av1 => (b"AV01", &[], video(0, 0)),
        Codec::Aac(config) => (b"\xff\0\0\0", config, audio(SAMPLE_RATE, 2)),
        Codec::Opus { channels } => (b"Opus", &[], audio(SAMPLE_RATE, (*channels).into())),
        Codec::OtherVideo { name, width, height, config } => (name, config, video(*width, *height)),
        Codec::OtherAudio { name, sample_rate, channels, config } => (name, config, audio(*sample_rate, *channels)),
    };
    let timing = numbers(&[0, 0, TICKS_A_SECOND, 0, 0, config.len() as u64]);
    [&numbers(&[0, class, name.len() as u64])[..], name, &timing, config, &numbers(&format)].concat()
}

fn boxed(kind: u64, body: Vec<u8>) -> Vec<u8> {
    let body = with_checksum(body);
    let head = [&kind.to_be_bytes()[..], &numbers(&[body.len() as u64])].concat();
    [if body.len() as u64 > SMALL { with_checksum(head) } else { head }, body].concat()
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    let shift = |sum: u32, _| (sum << 1) ^ if sum >> 31 == 1 { CRC_POLYNOMIAL } else { 0 };
    let sum = bytes.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ (u32::from(byte) << 24), shift));
    bytes.extend(sum.to_be_bytes());
    bytes
}

/// Seven bits a byte, highest first. The eighth says that more follow.
fn numbers(values: &[u64]) -> Vec<u8> {
    let number = |&value: &u64| {
        let groups = (u64::BITS - value.leading_zeros()).div_ceil(7).max(1);
        (0..groups).rev().map(move |group| (value >> (7 * group)) as u8 & 0x7f | if group > 0 { 0x80 } else { 0 })
    };
    values.iter().flat_map(number).collect()
}
