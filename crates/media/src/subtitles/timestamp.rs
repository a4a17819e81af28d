//! Reads times, however loosely they are written.

use weir_wire::Span;

const SEPARATORS: [char; 4] = [':', ',', '.', ';'];
const DASHES: [char; 4] = ['-', '–', '—', '−'];

/// Hours, minutes, seconds and a decimal fraction, of which the first or the last may be missing.
pub(super) fn time(text: &str) -> Option<Span> {
    let text = text.trim();
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let fields: Vec<&str> = text.splitn(5, SEPARATORS).collect();
    if !fields.iter().all(|field| !field.is_empty() && field.bytes().all(|byte| byte.is_ascii_digit())) {
        return None;
    }
    let (hours, minutes, seconds, fraction) = match (fields.as_slice(), text.matches(':').count()) {
        (&[hours, minutes, seconds, fraction], _) => (hours, minutes, seconds, fraction),
        (&[hours, minutes, seconds], 2) => (hours, minutes, seconds, ""),
        (&[minutes, seconds, fraction], 1) => ("0", minutes, seconds, fraction),
        _ => return None,
    };
    let whole = |field: &str| field.parse::<u16>().ok().map(i64::from);
    let millis = whole(&format!("{fraction:0<3.3}"))?;
    Some(Span::millis(sign * (((whole(hours)? * 60 + whole(minutes)?) * 60 + whole(seconds)?) * 1000 + millis)))
}

/// The two times of `START --> END`. A cue's number may come before them, and its settings after.
pub(super) fn interval(line: &str) -> Option<(Span, Span)> {
    let (before, after) = line.split_once(['>', '→'])?;
    let before = close_up(before.trim_end_matches(|c: char| c.is_whitespace() || DASHES.contains(&c)));
    let (number, start) = before.rsplit_once(' ').unwrap_or(("", &before));
    if !number.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let after = close_up(after.trim_start_matches('>'));
    Some((time(start)?, time(after.split(' ').next()?)?))
}

/// Whether a line was meant to be an interval, although it may not be a readable one.
pub(super) fn resembles_interval(line: &str) -> bool {
    line.split_once("-->")
        .is_some_and(|(start, _)| start.contains(':') && start.starts_with(|c: char| c.is_ascii_digit()))
}

/// Leaves single spaces between words, and none beside a separator.
fn close_up(text: &str) -> String {
    let mut closed = String::new();
    for word in text.split_whitespace() {
        if !closed.is_empty() && !closed.ends_with(SEPARATORS) && !word.starts_with(SEPARATORS) {
            closed.push(' ');
        }
        closed += word;
    }
    closed
}
