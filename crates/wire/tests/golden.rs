//! The exact bytes of each message. A change here is a change of protocol version.

use weir_wire::*;

fn bytes(hex: &str) -> Vec<u8> {
    let digits = hex.replace(' ', "");
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

fn packet(payload: Payload, hex: &str) {
    let packet = Packet { number: 300, stamp: Stamp(0x1234), payload };
    assert_eq!(packet.encode(), bytes(hex));
    assert_eq!(Packet::decode(&bytes(hex)), Ok(packet));
}

fn body(chunk: Chunk, hex: &str) {
    let mut encoded = Vec::new();
    Body::begin(2, &mut encoded);
    chunk.encode(&mut encoded);
    assert_eq!(encoded, bytes(hex));
    assert_eq!(Body::decode(&encoded), Ok(Body { epoch: 2, chunks: vec![chunk] }));
}

fn reader(hex: &str) -> ControlReader {
    let mut reader = ControlReader::default();
    reader.push(&bytes(hex));
    reader
}

fn notice(notice: Notice, hex: &str) {
    assert_eq!(notice.encode(), bytes(hex));
    assert_eq!(reader(hex).notice(), Ok(Some(notice)));
}

fn command(command: Command, hex: &str) {
    assert_eq!(command.encode(), bytes(hex));
    assert_eq!(reader(hex).command(), Ok(Some(command)));
}

#[test]
fn media() {
    packet(Payload::Media(&[0xaa, 0xbb]), "01 ac02 3412 aabb");
}

#[test]
fn parity() {
    packet(Payload::Parity(Block { data: 10, parity: 2, index: 1 }, &[0xaa, 0xbb]), "02 ac02 3412 0a 02 01 aabb");
}

#[test]
fn padding() {
    packet(Payload::Filler(3), "03 ac02 3412 000000");
}

#[test]
fn status() {
    let status = Status {
        state: RateState::Steady,
        window: 12_000,
        rate: Bitrate::kbps(1000),
        rtt: Span::millis(40),
        redundancy: 50,
        frugal: true,
        frames_sent: 7,
        live: Some(Edge { start: MediaTime::ZERO, newest: MediaTime::millis(500), delay: Span::millis(40) }),
    };
    packet(Payload::Status(status), "04 ac02 3412 02 e05d c0843d 80f104 32 01 07  01 00 c0843d 80f104");
}

#[test]
fn whole_audio_chunk() {
    body(Chunk { unit: Unit::Audio(5), size: 2, offset: 0, data: &[0xaa, 0xbb] }, "02 b0 05 02 aabb");
}

#[test]
fn piece_of_a_video_frame() {
    let frame = VideoFrame {
        gop: 9,
        take: 1,
        serial: 4,
        references: 2,
        last: true,
        kind: FrameKind::Reference,
        rendition: 3,
        time: MediaTime::millis(40),
        early: Span::millis(100),
    };
    let chunk = Chunk { unit: Unit::Video(frame), size: 300, offset: 16, data: &[0xaa] };
    body(chunk, "02 53 09 01 04 02 80f104 64 ac02 10 01 aa");
    let of_alternate = Unit::Video(VideoFrame { rendition: FIRST_ALTERNATE + 3, ..frame });
    body(Chunk { unit: of_alternate, ..chunk }, "02 70 53 09 01 04 02 80f104 64 ac02 10 01 aa");
}

#[test]
fn feedback() {
    let feedback = Feedback {
        number: 300,
        epoch: 2,
        playout: Playout { position: MediaTime::millis(40), moving: true, room: Span::millis(500) },
        steer: Steer { rate: Speed::NORMAL, phase: Span::micros(-1) },
        quality: Quality { frame_rate: FrameRate::fps(12.0), rendition: 3, floor: 1, delivery: None },
        packet_rate: Some(Bitrate::kbps(1000)),
        arrivals: Arrivals(vec![8..10, 0..5]),
    };
    let golden = bytes("10 ac02 02  80f104 01 c0843d  c0843d 01  e05d 03 01 00  01 c0843d  02 0a 00 02 03 05");
    assert_eq!(feedback.encode(), golden);
    assert_eq!(Feedback::decode_with_choices(&golden), Ok((feedback.clone(), Choices::default())));

    let replacement = Some(Replacement { from: 7, to: 300, over: 0, rendition: 3, is_urgent: false });
    let decision = Some(Decision { rendition: 1, is_thinned: true, replacement });
    let choices = Choices { accepted: AlternateSet { bits: 0x101 }, decides: true, decision, spell: Span::ZERO };
    let golden = [golden, bytes("8102 01  01 01 01  01 07 ac02 00 03 00")].concat();
    assert_eq!(feedback.encode_with(choices), golden);
    assert_eq!(Feedback::decode_with_choices(&golden), Ok((feedback.clone(), choices)));

    let (choices, golden) = (Choices { spell: Span::millis(4000), ..choices }, [golden, bytes("80a4e803")].concat());
    assert_eq!(feedback.encode_with(choices), golden);
    assert_eq!(Feedback::decode_with_choices(&golden), Ok((feedback.clone(), choices)));
    assert_eq!(Feedback::decode(&golden), Ok(feedback));
}

#[test]
fn opened() {
    let title = Title {
        live: false,
        duration: Span::millis(500),
        frame_rate: FrameRate::fps(12.0),
        gop: Span::millis(40),
        renditions: vec![Rendition { width: 300, height: 100, bitrate: Bitrate::kbps(1000), codec: "avc1".into() }],
        audio: Some(Audio { channels: 2, bitrate: Bitrate::kbps(12), pre_skip: Span::micros(3) }),
    };
    let golden = "20 01 c0843d e05d 80f104  01 ac02 64 c0843d 04 61766331  01 02 e05d 06  00  00 01 01 00 01";
    let opened = Notice::Opened { title, loops: Loops::default() };
    notice(opened.clone(), golden);

    let colours = Colours { bt601: true, full_range: false };
    let (alternates, offer) =
        ([Alternate { rendition: 0, codec: "av01".into(), colours }], "0a 06 01 00 04 61763031 01 00");
    assert_eq!(encode_offer(&alternates), bytes(offer));
    let mut offered = reader(&format!("{offer} {golden}"));
    assert_eq!((offered.notice(), offered.alternates()), (Ok(Some(opened)), &alternates[..]));
    let of_no_rendition = format!("0a 06 01 01 04 61763031 01 00 {golden}");
    assert_eq!(reader(&of_no_rendition).notice(), Err(DecodeError::OutOfRange));
}

#[test]
fn queued() {
    notice(Notice::Queued { place: 3 }, "02 02 03");
}

#[test]
fn end() {
    notice(Notice::End { epoch: 2, audio: true, at: MediaTime::millis(40) }, "06 03 02 01 80f104");
}

#[test]
fn path_changed() {
    notice(Notice::PathChanged, "01 04");
}

#[test]
fn failed() {
    notice(Notice::failed(ErrorKind::Store, "no"), "05 05 03 02 6e6f");
}

#[test]
fn play() {
    let play = Command::Play { epoch: 2, position: MediaTime::millis(40), speed: Speed::NORMAL, latency: Latency::Low };
    command(play, "09 01 02 80f104 c0843d 01");
}

#[test]
fn pause() {
    command(Command::Pause, "01 02");
}

#[test]
fn what_a_later_version_adds_to_the_stream_is_skipped() {
    assert_eq!(reader("03 7f aabb  03 02 ccdd").command(), Ok(Some(Command::Pause)));
}

#[test]
fn the_greeting_is_skipped() {
    assert_eq!(GREETING[..], bytes("01 00"));
    let mut reader = reader("01 00");
    reader.push(&Command::Pause.encode());
    assert_eq!(reader.command(), Ok(Some(Command::Pause)));
}

#[test]
fn a_bad_control_message_is_an_error_at_once() {
    assert_eq!(reader("8120").notice(), Err(DecodeError::OutOfRange), "4097 bytes long");
    assert_eq!(reader("01 02").notice(), Err(DecodeError::Truncated), "no place");
    assert_eq!(reader("03 05 09 00").notice(), Err(DecodeError::UnknownTag), "error kind 9");
    assert_eq!(reader("05 01 02 00 00 00").command(), Err(DecodeError::OutOfRange), "speed zero");
    assert_eq!(reader("0c 01 02 00 00 00 00 00 0001010001").notice(), Err(DecodeError::OutOfRange), "no tracks");
}

#[test]
fn request() {
    let wanted = Request { start: MediaTime::millis(1500), latency: Latency::Low, max_lines: 360 };
    assert_eq!(Request::parse("v=1&t=1500000&latency=low&lines=360&later=1"), Ok(wanted));
    assert_eq!(Request::parse("v=1"), Ok(Request::default()));
    let kinds = ["", "v=2", "v=1&t=1.5"].map(|query| Request::parse(query).unwrap_err().0);
    assert_eq!(kinds, [ErrorKind::Version, ErrorKind::Version, ErrorKind::Protocol]);
}

#[test]
fn what_a_player_decides_by() {
    let table =
        SegmentTable { number: 2, segments: vec![Some(SegmentInfo { bytes: 300, quality: 80, is_ready: true }), None] };
    let golden = "09 07 02 02  01 ac02 50 01  00";
    assert_eq!(table.encode(), bytes(golden));
    let mut reader = reader(golden);
    assert_eq!((reader.notice(), reader.take_tables()), (Ok(None), vec![table]));

    let packet = Packet { number: 1, stamp: Stamp(0), payload: Payload::Status(Status::default()) };
    let [short_term, long_term, audio] = [3, 4, 5].map(Bitrate::bps);
    let estimate = LinkEstimate { short_term, long_term, measured: true, audio, source: Some(Bitrate::bps(6)) };
    let mut datagram = packet.encode();
    assert_eq!(LinkEstimate::of_packet(&datagram), None);
    estimate.append_to(&mut datagram);
    assert!(datagram.ends_with(&bytes("03 04 01 05 01 06")));
    assert_eq!((Packet::decode(&datagram), LinkEstimate::of_packet(&datagram)), (Ok(packet), Some(estimate)));
}
