//! The frames that origins pass to each other: what decodes must encode to the bytes that it came from.
#![no_main]

#[path = "../../origin-server/src/titles/live/fanout/record.rs"]
mod record;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut rest, mut again) = (bytes, Vec::new());
    while let Some(record) = record::Record::decode(&mut rest) {
        assert!(record.track < record::TRACK_COUNT);
        record.encode(&mut again);
    }
    assert!(bytes.starts_with(&again));
});
