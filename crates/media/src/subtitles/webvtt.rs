//! Writes WebVTT with nothing but times and escaped text.

use weir_wire::Span;

use super::Cue;

pub(super) fn write(cues: &[Cue]) -> String {
    let mut file = String::from("WEBVTT\n\n");
    for Cue { start, end, text } in cues {
        file += &format!("{} --> {}\n{}\n\n", time(*start), time(*end), html_escape::encode_text(text));
    }
    file
}

fn time(time: Span) -> String {
    let millis = time.as_micros() / 1000;
    format!("{:02}:{:02}:{:02}.{:03}", millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60, millis % 1000)
}
