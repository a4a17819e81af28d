//! A source's chapters, on the title's timeline.

use std::path::Path;

use weir_media::{Chapter, MAX_CHAPTERS};
use weir_wire::Span;

use crate::report::Report;

/// `zero` is the source's time at which the title starts, and `length` is the title's.
pub(super) fn all(path: &Path, report: &Report, zero: Span, length: Span) -> Vec<Chapter> {
    let timed = report.chapters.iter().filter_map(|chapter| {
        let start = chapter.start_time.get()? - zero.as_secs();
        (start < length.as_secs()).then(|| (start, chapter.title()))
    });
    let mut timed: Vec<_> = timed.collect();
    // Latest first, so that of those that begin before the zero, the one that is under way there is kept.
    timed.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut chapters: Vec<_> = timed
        .into_iter()
        .map(|(start, title)| Chapter { start: Span::secs(start.max(0.0)).as_micros(), title })
        .collect();
    chapters.dedup_by_key(|chapter| chapter.start);
    chapters.reverse();
    if chapters.len() > MAX_CHAPTERS {
        tracing::warn!("{path:?}: only its first {MAX_CHAPTERS} chapters are kept");
        chapters.truncate(MAX_CHAPTERS);
    }
    chapters
}
