//! What ffmpeg does not write. `weir-ingest` tests what it does.

use mpeg2ts_reader::mpegts_crc::sum32;
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::packet::Codec;

const PMT: u8 = 32;
const VIDEO: u8 = 33;
const AUDIO: u8 = 34;
const H264: [u8; 5] = [0x1b, 0xe0, VIDEO, 0xf0, 0];
const AAC: [u8; 5] = [0x0f, 0xe0, AUDIO, 0xf0, 0];

#[derive(Default)]
struct Muxer([u8; 3]);

impl Muxer {
    fn packets(&mut self, pid: u8, is_start: bool, payload: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (number, part) in payload.chunks(184).enumerate() {
            let counter = &mut self.0[usize::from(pid.saturating_sub(PMT))];
            *counter = (*counter + 1) % 16;
            let mut stuffing = vec![183u8.saturating_sub(part.len() as u8), 0];
            stuffing.resize(184 - part.len(), 0xff);
            let fields = if stuffing.is_empty() { 0x10 } else { 0x30 };
            bytes.extend([SYNC, u8::from(is_start && number == 0) << 6, pid, fields | *counter]);
            bytes.extend([&stuffing, part].concat());
        }
        bytes
    }

    fn program(&mut self, streams: &[[u8; 5]]) -> Vec<u8> {
        let pmt = [&[0xe0, VIDEO, 0xf0, 0], streams.as_flattened()].concat();
        let tables = [(0, 0, &[0, 1, 0xe0, PMT][..]), (PMT, 2, &pmt)].map(|(pid, table, body)| {
            let section = [&[table, 0xb0, body.len() as u8 + 9, 0, 1, 0xc1, 0, 0], body].concat();
            self.packets(pid, true, &[&[0], &section[..], &sum32(&section).to_be_bytes()].concat())
        });
        tables.concat()
    }

    fn pes(&mut self, pid: u8, pts: Option<u64>, has_length: bool, data: &[u8]) -> Vec<u8> {
        let stamp =
            |pts: u64| [0x21 | pts >> 29 & 0xe, pts >> 22, pts >> 14 | 1, pts >> 7, pts << 1 | 1].map(|n| n as u8);
        let head = pts.map_or(vec![0x80, 0, 0], |pts| [&[0x80, 0x80, 5][..], &stamp(pts)].concat());
        let length = if has_length { (head.len() + data.len()) as u16 } else { 0 };
        self.packets(pid, true, &[&[0, 0, 1, 0xe0], &length.to_be_bytes()[..], &head, data].concat())
    }
}

fn frame(is_key: bool, size: usize) -> Vec<u8> {
    let head: &[u8] = if is_key { b"\0\0\0\x01\x67\x01\0\0\0\x01\x68\x01\0\0\0\x01\x65" } else { b"\0\0\0\x01\x41" };
    [head, &vec![7; size]].concat()
}

/// AAC-LC in stereo at 48 kHz.
fn adts(data: &[u8]) -> Vec<u8> {
    let length = data.len() + 7;
    [&[0xff, 0xf1, 0x4c, 0x80, (length >> 3) as u8, (length << 5) as u8 | 0x1f, 0xfc], data].concat()
}

fn started(streams: &[[u8; 5]]) -> (Muxer, Demuxer) {
    let (mut muxer, mut demuxer) = (Muxer::default(), Demuxer::default());
    demuxer.push(&muxer.program(streams));
    (muxer, demuxer)
}

fn data(packets: Vec<Packet>) -> Vec<Vec<u8>> {
    packets.into_iter().map(|packet| packet.data.into()).collect()
}

#[test]
fn a_frame_of_stated_length_leaves_at_once_and_its_time_unwraps() {
    let (mut muxer, mut demuxer) = started(&[H264]);
    let times =
        [(1 << 33) - 1800, 1800].map(|pts| demuxer.push(&muxer.pes(VIDEO, Some(pts), true, &frame(true, 500)))[0].time);
    assert_eq!((times[1] - times[0]).as_micros(), 40_000);
}

#[test]
fn stuffing_ends_a_frame_once_it_has_proved_to_and_until_it_misleads() {
    let (mut muxer, mut demuxer) = started(&[H264]);
    let mut send = |muxer: &mut Muxer, size, more: &[u8]| {
        let bytes = [muxer.pes(VIDEO, Some(0), false, &frame(true, size)), muxer.packets(VIDEO, false, more)];
        data(demuxer.push(&bytes.concat()))
    };
    send(&mut muxer, 0, &[]);
    for size in 1..30 {
        assert_eq!(send(&mut muxer, size, &[]), [frame(true, size - 1)]);
    }
    assert_eq!(send(&mut muxer, 30, &[]), [frame(true, 29), frame(true, 30)]);
    assert_eq!(send(&mut muxer, 31, &[]), [frame(true, 31)]);
    send(&mut muxer, 32, &[7]);
    assert!(send(&mut muxer, 33, &[7; 10]).is_empty());
    assert_eq!(send(&mut muxer, 34, &[]), [frame(true, 43)]);
}

#[test]
fn a_frame_too_long_for_one_pes_packet_is_joined() {
    let ((mut muxer, mut demuxer), long) = (started(&[H264]), frame(true, 70_000));
    assert_eq!(demuxer.push(&muxer.pes(VIDEO, Some(0), true, &long[..65_000])), []);
    assert_eq!(data(demuxer.push(&muxer.pes(VIDEO, None, true, &long[65_000..]))), [long]);
}

#[test]
fn after_a_loss_video_waits_for_a_keyframe() {
    let (mut muxer, mut demuxer) = started(&[H264]);
    let mut frames =
        [false, true, false, false, true, false].map(|key| muxer.pes(VIDEO, Some(0), false, &frame(key, 900)));
    frames[2].drain(PACKET_BYTES..2 * PACKET_BYTES);
    let packets = [demuxer.push(&frames.concat()), demuxer.finish()].concat();
    assert_eq!(data(packets), [true, true, false].map(|key| frame(key, 900)));
}

#[test]
fn a_new_pmt_adds_a_track_even_under_the_old_version_number() {
    let (mut muxer, mut demuxer) = started(&[AAC]);
    assert_eq!(demuxer.push(&muxer.pes(VIDEO, Some(0), true, &frame(true, 1))), []);
    demuxer.push(&muxer.program(&[AAC, H264]));
    assert_eq!(demuxer.push(&muxer.pes(VIDEO, Some(0), true, &frame(true, 1)))[0].codec, Codec::H264);
}

#[test]
fn only_a_stream_that_might_be_played_counts_as_unread() {
    let (cues, dts) = ([0x86, 0xe0, 40, 0xf0, 0], [0x82, 0xe0, 40, 0xf0, 0]);
    assert_eq!(Demuxer::default().reads_all(), None);
    for (streams, reads_all) in [(&[H264, cues][..], true), (&[H264, dts], false), (&[H264, dts, AAC], true)] {
        assert_eq!(started(streams).1.reads_all(), Some(reads_all));
    }
}

proptest! {
    #[test]
    fn audio_survives_any_cut_into_pes_packets_and_reads(
        frames in vec(vec(any::<u8>(), 1..400), 1..12),
        (pes_size, read_size) in (1..900usize, 1..900usize),
    ) {
        let (mut muxer, mut demuxer) = started(&[AAC]);
        let run: Vec<_> = frames.iter().flat_map(|frame| adts(frame)).collect();
        let parts = run.chunks(pes_size).enumerate();
        let bytes: Vec<_> = parts.flat_map(|(n, part)| muxer.pes(AUDIO, (n == 0).then_some(0), true, part)).collect();
        let packets: Vec<_> = bytes.chunks(read_size).flat_map(|part| demuxer.push(part)).collect();
        for (number, packet) in packets.iter().enumerate() {
            prop_assert!((packet.time.as_secs() - number as f64 * 1024.0 / 48_000.0).abs() < 1e-4);
            prop_assert_eq!(&packet.codec, &Codec::Aac(vec![0x11, 0x90].into()));
        }
        prop_assert_eq!(data(packets), frames);
    }

    #[test]
    fn damage_never_keeps_later_frames_out(
        stream_type in prop::sample::select(vec![0x03, 0x0f, 0x11, 0x81]),
        audio in vec(prop::sample::select(vec![0xff, 0xf1, 0x56, 0xe0, 0x0b, 0x77, 0x4c, 0, 9]), 0..900),
        damage in vec((any::<prop::sample::Index>(), any::<u8>()), 0..30),
        cut in 0..PACKET_BYTES,
    ) {
        let (mut muxer, mut demuxer) = started(&[H264, [stream_type, 0xe0, AUDIO, 0xf0, 0]]);
        let mut bytes = [muxer.pes(AUDIO, Some(0), true, &audio), muxer.pes(VIDEO, Some(0), false, &frame(true, 400))].concat();
        damage.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        bytes.truncate(bytes.len() - cut);
        (1..4).for_each(|size| bytes.extend(muxer.pes(VIDEO, Some(0), true, &frame(true, size))));
        prop_assert_eq!(data([demuxer.push(&bytes), demuxer.finish()].concat()).pop(), Some(frame(true, 3)));
    }
}
