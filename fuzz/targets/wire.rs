//! Every message: what decodes must encode to something that decodes to the same.
#![no_main]

use weir_wire::{Body, ControlReader, Feedback, LinkEstimate, Packet, Request};

fn reader(bytes: &[u8]) -> ControlReader {
    let mut reader = ControlReader::default();
    reader.push(bytes);
    reader
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(packet) = Packet::decode(bytes) {
        assert_eq!(Packet::decode(&packet.encode()), Ok(packet));
    }
    if let Ok(body) = Body::decode(bytes) {
        let mut again = Vec::new();
        Body::begin(body.epoch, &mut again);
        body.chunks.iter().for_each(|chunk| chunk.encode(&mut again));
        assert_eq!(Body::decode(&again), Ok(body));
    }
    if let Ok((feedback, choices)) = Feedback::decode_with_choices(bytes) {
        assert_eq!(Feedback::decode_with_choices(&feedback.encode_with(choices)), Ok((feedback, choices)));
    }
    _ = LinkEstimate::of_packet(bytes);
    if let Ok(Some(notice)) = reader(bytes).notice() {
        assert_eq!(reader(&notice.encode()).notice(), Ok(Some(notice)));
    }
    if let Ok(Some(command)) = reader(bytes).command() {
        assert_eq!(reader(&command.encode()).command(), Ok(Some(command)));
    }
    _ = Request::parse(&String::from_utf8_lossy(bytes));
});
