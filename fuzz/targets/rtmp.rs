//! RTMP's chunks, which come before the stream key is checked.
#![no_main]
#![allow(dead_code, reason = "the origin uses the rest")]

#[path = "../../crates/ingest/src/chunks.rs"]
mod chunks;

use futures_util::FutureExt;

const LIMIT: usize = 1000;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut chunks, mut input) = (chunks::Chunks::new(LIMIT), bytes);
    while let Some(Ok(message)) = chunks.next(&mut input).now_or_never() {
        assert!(message.body.len() <= LIMIT);
    }
});
