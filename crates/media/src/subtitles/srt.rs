//! Finds the cues of SRT and of WebVTT. Only a line of times starts one, since numbers and blank lines are unreliable.

use super::{Cue, MAX_CUES, plain, timestamp};

/// WebVTT's blocks that are not cues.
const OTHER_BLOCKS: [&str; 4] = ["NOTE", "STYLE", "REGION", "WEBVTT"];

/// `None` stands for a cue whose times cannot be read. It stops once there are too many.
pub(super) fn cues(text: &str) -> Vec<Option<Cue>> {
    let is_webvtt = text.trim_start().starts_with("WEBVTT");
    let starts_cue = |line: &&str| timestamp::resembles_interval(line) || timestamp::interval(line).is_some();
    let mut lines = text.lines().map(str::trim).skip_while(|line| !starts_cue(line)).peekable();
    let mut cues = Vec::new();
    while let Some(times) = lines.next().filter(|_| cues.len() <= MAX_CUES) {
        let body: Vec<&str> = std::iter::from_fn(|| lines.next_if(|line| !starts_cue(line))).collect();
        let body = if lines.peek().is_some() { without_next_number(&body, is_webvtt) } else { &body };
        let paragraphs = body.split(|line| line.is_empty()).enumerate();
        let spoken = paragraphs.filter(|&(place, paragraph)| !(is_webvtt && place > 0 && is_other_block(paragraph)));
        let text = plain::of_tagged(spoken.flat_map(|(_, paragraph)| paragraph.iter().copied()));
        cues.push(timestamp::interval(times).map(|(start, end)| Cue { start, end, text }));
    }
    cues
}

/// What lies between two lines of times ends with the second cue's number or name, if it has one.
fn without_next_number<'a>(body: &'a [&'a str], is_webvtt: bool) -> &'a [&'a str] {
    let is_number = |line: &str| line.trim_matches(['#', '.', ')', ':']).parse::<i64>().is_ok();
    let filled = body.iter().rposition(|line| !line.is_empty()).map_or(0, |last| last + 1);
    match (body, &body[..filled]) {
        ([rest @ .., "", name], _) if !name.is_empty() => rest,
        ([rest @ .., number], _) if !is_webvtt && is_number(number) => rest,
        (_, [rest @ .., "", number]) if is_number(number) => rest,
        _ => body,
    }
}

fn is_other_block(paragraph: &[&str]) -> bool {
    paragraph.first().and_then(|line| line.split_whitespace().next()).is_some_and(|word| OTHER_BLOCKS.contains(&word))
}
