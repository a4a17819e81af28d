//! SRT, WebVTT and ASS in any encoding: no markup may come out.
#![no_main]
#![allow(dead_code, reason = "the origin uses the rest")]

#[path = "../../origin-server/src/subtitles/mod.rs"]
mod subtitles;

use std::{env, fs, process};

use weir_wire::Span;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = env::temp_dir().join(format!("weir-fuzz-{}.srt", process::id()));
    fs::write(&path, bytes).unwrap();
    let read = subtitles::Subtitles::read(&path, ["", "ru", "ja"][bytes.len() % 3], Span::millis(500));
    fs::remove_file(&path).unwrap();
    let Ok(text) = read.map(|subtitles| subtitles.to_webvtt()) else { return };
    assert!(!text.contains('<'));
    // No cue's text can end it early, or pass for the times of another.
    for cue in text.trim_end_matches('\n').split("\n\n").skip(1) {
        assert!(cue.lines().next().is_some_and(|times| times.contains(" --> ")) && cue.matches("-->").count() == 1);
    }
});
