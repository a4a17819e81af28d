//! Finds the cues of ASS and SSA: their `Dialogue` lines, without styles, positions or drawings.

use super::{Cue, MAX_CUES, plain, timestamp};

/// Where a line's fields are. The text is the last, and may hold commas.
struct Layout {
    start: usize,
    end: usize,
    fields: usize,
}

/// `None` stands for a cue whose times cannot be read. It stops once there are too many.
pub(super) fn cues(text: &str) -> Vec<Option<Cue>> {
    let mut layout = Layout { start: 1, end: 2, fields: 10 };
    let mut cues = Vec::new();
    for (key, value) in text.lines().filter_map(|line| line.split_once(':')) {
        if key.trim().eq_ignore_ascii_case("format") {
            // That of the styles names no times.
            layout = Layout::parse(value).unwrap_or(layout);
        } else if key.trim().eq_ignore_ascii_case("dialogue") && cues.len() <= MAX_CUES {
            cues.push(layout.cue(value));
        }
    }
    cues
}

impl Layout {
    fn parse(format: &str) -> Option<Self> {
        let place = |name| format.split(',').position(|field| field.trim().eq_ignore_ascii_case(name));
        Some(Self { start: place("start")?, end: place("end")?, fields: place("text")? + 1 })
    }

    fn cue(&self, line: &str) -> Option<Cue> {
        let field = |place| line.splitn(self.fields, ',').nth(place);
        let (start, end) = (timestamp::time(field(self.start)?)?, timestamp::time(field(self.end)?)?);
        Some(Cue { start, end, text: plain::of_tagged(words(field(self.fields - 1)?).lines()) })
    }
}

/// Braces hold overrides and comments. From `\p1` to `\p0`, what looks like text is a drawing.
fn words(mut text: &str) -> String {
    let (mut words, mut drawing) = (String::new(), false);
    while !text.is_empty() {
        let braced = text.split_once('{').and_then(|(before, rest)| Some((before, rest.split_once('}')?)));
        let (before, (overrides, rest)) = braced.unwrap_or((text, ("", "")));
        if !drawing {
            words += before;
        }
        let scale = overrides.rsplit('\\').find_map(|tag| tag.strip_prefix('p')?.trim().parse::<u8>().ok());
        drawing = scale.map_or(drawing, |scale| scale > 0);
        text = rest;
    }
    words.replace("\\n", " ")
}
