//! SRT, WebVTT and ASS in any encoding: no markup may come out.
#![no_main]

use weir_media::subtitles::Subtitles;
use weir_wire::Span;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = Subtitles::parse(bytes, ["", "ru", "ja"][bytes.len() % 3], Span::millis(500));
    let Ok(text) = read.map(|subtitles| subtitles.to_webvtt()) else { return };
    assert!(!text.contains('<'));
    // No cue's text can end it early, or pass for the times of another.
    for cue in text.trim_end_matches('\n').split("\n\n").skip(1) {
        assert!(cue.lines().next().is_some_and(|times| times.contains(" --> ")) && cue.matches("-->").count() == 1);
    }
});
