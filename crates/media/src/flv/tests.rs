//! What Debian's ffmpeg does not write. `weir-ingest` tests what it does.

use proptest::collection::vec;
use proptest::prelude::*;
use weir_wire::MediaTime;

use super::*;
use crate::packet::{Codec, Packet};

fn read(reader: &mut Reader, kind: u8, millis: u32, parts: &[&[u8]]) -> Option<Packet> {
    reader.read(kind, millis, parts.concat().into()).unwrap()
}

fn avcc(sps: u8) -> [u8; 15] {
    [1, 0x64, 0, 0x28, 0xfc, 0xe1, 0, 2, 0x67, sps, 1, 0, 2, 0x68, 1]
}

#[test]
fn a_new_sequence_header_takes_effect() {
    let reader = &mut Reader::default();
    for version in [1, 2] {
        read(reader, VIDEO, 0, &[&[0x17, 0, 0, 0, 0], &avcc(version)]);
        read(reader, AUDIO, 0, &[&[0xaf, 0, 0x12, version]]);
        let video = read(reader, VIDEO, 0, &[&[0x17, 1, 0, 0, 0, 1, 0x65]]).unwrap();
        assert_eq!(video.data[..], [0, 0, 0, 1, 0x67, version, 0, 0, 0, 1, 0x68, 1, 0, 0, 0, 1, 0x65]);
        assert_eq!(read(reader, AUDIO, 0, &[&[0xaf, 1, 9]]).unwrap().codec, Codec::Aac(vec![0x12, version].into()));
    }
}

#[test]
fn times_are_of_presentation_and_go_on_past_32_bits() {
    let reader = &mut Reader::default();
    read(reader, VIDEO, u32::MAX - 9, &[&[0x17, 0, 0, 0, 0], &avcc(1)]);
    let mut time =
        |millis, delay: [u8; 3]| read(reader, VIDEO, millis, &[&[0x27, 1], &delay, &[1, 0x41]]).unwrap().time;
    assert_eq!(time(30, [0, 0, 80]), MediaTime::millis((1 << 32) + 110));
    assert_eq!(time(70, [0xff, 0xff, 0xd8]), MediaTime::millis((1 << 32) + 30));
}

#[test]
fn enhanced_hevc_is_read_with_and_without_a_composition_time() {
    let reader = &mut Reader::default();
    read(reader, VIDEO, 0, &[b"\x90hvc1\x01", &[0; 21], &[1, 33, 0, 1, 0, 2, 0x42, 1]]);
    let key = read(reader, VIDEO, 0, &[b"\x91hvc1", &[0, 0, 40, 2, 0x2a, 1]]).unwrap();
    let data = vec![0, 0, 0, 1, 0x42, 1, 0, 0, 0, 1, 0x2a, 1].into();
    assert_eq!(key, Packet { codec: Codec::Hevc, time: MediaTime::millis(40), is_key: true, data });
    let next = read(reader, VIDEO, 80, &[b"\xa3hvc1", &[2, 0x02, 1]]).unwrap();
    assert_eq!((next.time, next.is_key), (MediaTime::millis(80), false));
}

#[test]
fn an_av1_keyframe_gains_its_delimiter_its_sequence_header_and_sizes() {
    let reader = &mut Reader::default();
    read(reader, VIDEO, 0, &[b"\x90av01", &[0x81, 0, 0, 0, 0x0a, 1, 7]]);
    let key = read(reader, VIDEO, 0, &[b"\x91av01", &[0x30, 0x10]]).unwrap();
    assert_eq!((key.is_key, &key.data[..]), (true, &[0x12, 0, 0x0a, 1, 7, 0x32, 1, 0x10][..]));
    let next = read(reader, VIDEO, 0, &[b"\xa1av01", &[0x32, 1, 0x30]]).unwrap();
    assert_eq!((next.is_key, &next.data[..]), (false, &[0x12, 0, 0x32, 1, 0x30][..]));
}

#[test]
fn of_several_tracks_only_the_first_is_read() {
    let reader = &mut Reader::default();
    read(reader, AUDIO, 0, &[b"\x90OpusOpusHead\x01\x01"]);
    assert_eq!(read(reader, AUDIO, 0, &[b"\x95\x01Opus", &[1, 8]]), None);
    let packet =
        read(reader, AUDIO, 0, &[&[0x97, 2, 0, 0, 0, 0x05], b"\x11Opus", &[1, 0, 0, 1, 8, 0, 0, 0, 1, 9]]).unwrap();
    assert_eq!((packet.codec, &packet.data[..]), (Codec::Opus { channels: 1 }, &[9][..]));
}

#[test]
fn what_cannot_be_read_is_named() {
    for (kind, body, cause) in [
        (VIDEO, &b"\x90vvc1\x01"[..], "video is in 'vvc1'"),
        (AUDIO, b"\x91a\n\0b\x01", r"audio is in 'a\n\x00b'"),
        (AUDIO, b"\x62\x01", "audio is in Nellymoser"),
        (VIDEO, b"\x17\0\0\0\0\x02", "H.264 sequence header is damaged"),
    ] {
        let error = Reader::default().read(kind, 0, body.into()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #[test]
    fn any_tags_give_errors_or_packets_that_are_not_empty(tags in vec((
        AUDIO..=VIDEO,
        any::<(u32, u8)>(),
        prop::sample::select(vec!["", "avc1", "hvc1", "av01", "vp09", "Opus", "fLaC", "ac-3", ".mp3", "mp4a"]),
        vec(prop_oneof![0..3u8, any::<u8>()], 0..50),
    ), 0..40)) {
        let mut reader = Reader::default();
        for (kind, (millis, first), name, rest) in tags {
            let packet = reader.read(kind, millis, [&[first], name.as_bytes(), &rest].concat().into()).ok().flatten();
            prop_assert!(packet.is_none_or(|packet| !packet.data.is_empty() && packet.codec.is_video() == (kind == VIDEO)));
        }
    }
}
