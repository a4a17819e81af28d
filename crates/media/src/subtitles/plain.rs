//! Takes the markup out of a cue. This is for the reader's sake: `webvtt` escapes whatever is left.

/// A longer cue is cut.
const MAX_CUE_CHARACTERS: usize = 1000;

/// The text of lines that may hold HTML's tags and entities, and ASS's overrides, which are common in SRT too.
pub(super) fn of_tagged<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let mut text = String::new();
    for line in lines {
        let line = without(&without(line, '{', '}', ass_override), '<', '>', tag);
        text += &html_escape::decode_html_entities(&line.replace("\\N", "\n").replace("\\h", " "));
        text.push('\n');
    }
    let text: String = text.replace('\t', " ").chars().filter(|&c| c == '\n' || !c.is_control()).collect();
    let lines: Vec<&str> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    lines.join("\n").chars().take(MAX_CUE_CHARACTERS).collect::<String>().trim_end().into()
}

/// Replaces each bracketed part for which `markup` gives a replacement.
fn without(line: &str, open: char, close: char, markup: fn(&str) -> Option<&'static str>) -> String {
    let mut parts = line.split(open);
    let mut kept = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.split_once(close).and_then(|(inside, rest)| Some([markup(inside)?, rest])) {
            Some(replaced) => kept.extend(replaced),
            None => {
                kept.push(open);
                kept += part;
            }
        }
    }
    kept
}

/// `{\an8}` and `{y:i}`, but not `{laughs}`.
fn ass_override(inside: &str) -> Option<&'static str> {
    matches!(inside.as_bytes(), [b'\\', ..] | [b'a'..=b'z' | b'A'..=b'Z', b':', ..]).then_some("")
}

/// `<i>`, `< /i >` and WebVTT's `<00:01.000>`, but not the middle of `1 < 2 > 0`.
fn tag(inside: &str) -> Option<&'static str> {
    let name = inside.trim_matches([' ', '/']);
    let is_tag = inside.starts_with(|c: char| c.is_ascii_alphabetic() || c == '/' || c == '!')
        || ["i", "b", "u"].iter().any(|style| name.eq_ignore_ascii_case(style))
        || super::timestamp::time(inside).is_some();
    is_tag.then_some(if name.eq_ignore_ascii_case("br") { "\n" } else { "" })
}
