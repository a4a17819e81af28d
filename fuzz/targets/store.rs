//! A stored MP4's table, header and fragments, as a damaged disk or bucket might give them.
#![no_main]
#![allow(dead_code, reason = "the origin uses the rest")]

#[path = "../../crates/store/src/table.rs"]
mod table;

use weir_media::{ExactRate, frames, mp4};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = (table::decode(bytes, bytes.len() as u64), mp4::parse_header(bytes));
    if let Ok(frames) = frames::video(bytes.into(), 1, ExactRate { frames: 30, seconds: 1 }) {
        assert!(frames.iter().map(|frame| frame.data.len()).sum::<usize>() <= bytes.len());
    }
});
