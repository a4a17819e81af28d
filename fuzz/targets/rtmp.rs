//! RTMP's chunks, which come before the stream key is checked, and the FLV tags in them.
#![no_main]
#![allow(dead_code, reason = "the origin uses the rest")]

#[path = "../../crates/ingest/src/rtmp/chunks.rs"]
mod chunks;

use weir_media::flv;

const LIMIT: usize = 1000;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut chunks, mut input, mut reader) = (chunks::Chunks::new(LIMIT), bytes.into(), flv::Reader::default());
    while let Ok(Some(message)) = chunks.next(&mut input) {
        assert!(message.body.len() <= LIMIT);
        flv::needs_container(message.kind, &message.body);
        let packet = reader.read(message.kind, message.millis, message.body.into()).ok().flatten();
        assert!(packet.is_none_or(|packet| !packet.data.is_empty()));
    }
});
