//! Every message survives its encoding, and no bytes at all get an invalid one past a decoder.

mod messages;

use std::fmt::Debug;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use weir_wire::*;

type Read<T> = fn(&mut ControlReader) -> Result<Option<T>, DecodeError>;

/// Reads a stream that comes in pieces of these sizes, up to its first error.
fn read_in_pieces<T>(mut stream: &[u8], sizes: &[usize], read: Read<T>) -> Vec<Result<T, DecodeError>> {
    let (mut reader, mut messages) = (ControlReader::default(), Vec::new());
    for size in sizes.iter().cycle() {
        reader.push(stream.split_off(..stream.len().min(*size)).unwrap());
        while let Some(message) = read(&mut reader).transpose() {
            messages.push(message);
            if messages.last().is_some_and(Result::is_err) {
                return messages;
            }
        }
        if stream.is_empty() {
            break;
        }
    }
    messages
}

fn assert_cuts_do_not_matter<T: PartialEq + Debug>(bytes: &[u8], read: Read<T>) {
    assert_eq!(read_in_pieces(bytes, &[1], read), read_in_pieces(bytes, &[usize::MAX], read));
}

/// Gives `bytes` to every decoder. What one accepts must be a message that can be sent again.
fn check_decoders(bytes: &[u8]) {
    if let Ok(packet) = Packet::decode(bytes) {
        assert_eq!(Packet::decode(&packet.encode()), Ok(packet));
    }
    if let Ok(feedback) = Feedback::decode(bytes) {
        assert_eq!(Feedback::decode(&feedback.encode()), Ok(feedback));
    }
    for chunk in Body::decode(bytes).iter().flat_map(|body| &body.chunks) {
        assert!(chunk.offset + chunk.data.len() <= chunk.size && chunk.size <= MAX_FRAME_BYTES);
    }
    assert_cuts_do_not_matter(bytes, ControlReader::notice);
    assert_cuts_do_not_matter(bytes, ControlReader::command);
}

fn chunk((unit, before, after, data): &(Unit, usize, usize, Vec<u8>)) -> Chunk<'_> {
    Chunk { unit: *unit, size: before + data.len() + after, offset: *before, data }
}

fn body(epoch: u32, chunks: &[Chunk]) -> Vec<u8> {
    let mut out = Vec::new();
    Body::begin(epoch, &mut out);
    chunks.iter().for_each(|chunk| chunk.encode(&mut out));
    out
}

fn any_encoding() -> impl Strategy<Value = Vec<u8>> {
    let packet = |payload: Payload| Packet { number: 200, stamp: Stamp(1), payload }.encode();
    prop_oneof![
        messages::feedback().prop_map(|feedback| feedback.encode()),
        messages::notice().prop_map(|notice| notice.encode()),
        messages::command().prop_map(|command| command.encode()),
        messages::piece().prop_map(|piece| body(1, &[chunk(&piece)])),
        messages::status().prop_map(move |status| packet(Payload::Status(status))),
        messages::block().prop_map(move |block| packet(Payload::Parity(block, &[1, 2]))),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 512,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn packets_round_trip(
        number in 128..u32::MAX, stamp: u16, data: Vec<u8>, block in messages::block(), status in messages::status(),
    ) {
        let packet = |payload| Packet { number, stamp: Stamp(stamp), payload };
        for packet in [Payload::Media(&data), Payload::Parity(block, &data), Payload::Filler(data.len())].map(packet) {
            let encoded = packet.encode();
            prop_assert!(encoded.len() <= data.len() + MAX_PACKET_HEADER);
            assert_eq!(Packet::decode(&encoded), Ok(packet));
        }
        let packet = packet(Payload::Status(status));
        assert_eq!(Packet::decode(&packet.encode()), Ok(packet));
    }

    #[test]
    fn a_chunk_that_is_cut_fills_its_room(epoch: u32, piece in messages::piece(), room in MAX_CHUNK_HEADER + 1..260) {
        let (whole, (cut, size)) = (chunk(&piece), chunk(&piece).cut_to(room));
        prop_assert_eq!(body(epoch, &[cut]).len(), Body::empty_size(epoch) + size);
        prop_assert!(whole.data.starts_with(cut.data) && size <= room);
        // A byte is left over where it would make the length take another.
        prop_assert!(cut == whole || (size + 1 >= room && !cut.data.is_empty()));
    }

    #[test]
    fn bodies_round_trip(epoch: u32, pieces in vec(messages::piece(), 0..5)) {
        let chunks: Vec<Chunk> = pieces.iter().map(chunk).collect();
        for chunk in &chunks {
            prop_assert!(body(0, &[*chunk]).len() - 1 <= chunk.data.len() + MAX_CHUNK_HEADER);
        }
        assert_eq!(Body::decode(&body(epoch, &chunks)), Ok(Body { epoch, chunks }));
    }

    #[test]
    fn feedback_round_trips_fits_a_datagram_and_is_refused_when_cut(feedback in messages::feedback(), cut: Index) {
        let encoded = feedback.encode();
        prop_assert!(encoded.len() <= 1000);
        prop_assert_eq!(Feedback::decode(&encoded[..cut.index(encoded.len())]), Err(DecodeError::Truncated));
        prop_assert_eq!(Feedback::decode(&encoded), Ok(feedback));
    }

    #[test]
    fn arrivals_contain_what_their_ranges_do(arrivals in messages::arrivals(), back in 0..2000u32) {
        let number = arrivals.end().saturating_sub(back);
        prop_assert_eq!(arrivals.contains(number), arrivals.0.iter().any(|range| range.contains(&number)));
    }

    #[test]
    fn the_control_stream_may_be_cut_anywhere(
        notices in vec(messages::notice(), 0..5),
        commands in vec(messages::command(), 0..5),
        sizes in vec(1..40usize, 1..8),
    ) {
        let stream: Vec<u8> = notices.iter().flat_map(Notice::encode).collect();
        let read = read_in_pieces(&stream, &sizes, ControlReader::notice);
        prop_assert!(read.into_iter().eq(notices.into_iter().map(Ok)));
        let stream: Vec<u8> = commands.iter().flat_map(Command::encode).collect();
        let read = read_in_pieces(&stream, &sizes, ControlReader::command);
        prop_assert!(read.into_iter().eq(commands.into_iter().map(Ok)));
    }

    #[test]
    fn arbitrary_bytes_are_refused_or_valid(bytes in vec(prop_oneof![any::<u8>(), 0..17u8, Just(0xff)], 0..80)) {
        check_decoders(&bytes);
    }

    #[test]
    fn damaged_messages_are_refused_or_valid(mut bytes in any_encoding(), damage in vec(any::<(Index, u8)>(), 1..8)) {
        for (at, byte) in damage {
            *at.get_mut(&mut bytes) = byte;
            check_decoders(&bytes);
        }
    }

    #[test]
    fn any_query_is_refused_or_names_this_version(query in "((v|t|lines|latency|.)=(1|low|-?[0-9]{0,22}|.)&?){0,5}") {
        prop_assert!(Request::parse(&query).is_err() || query.contains("v="));
    }

    #[test]
    fn stamps_tell_the_time_between_them_across_the_wrap(start in 40_000..1i64 << 40, gap in -32_000..32_000i64) {
        let stamp = |millis| Stamp::at(Instant::millis(millis));
        prop_assert_eq!(stamp(start + gap).since(stamp(start)), Span::millis(gap));
    }
}
