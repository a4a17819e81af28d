//! The names of a title's files.

use std::ops::Range;

use weir_media::codec::VideoCodec;
use weir_media::{Layout, Plan};

pub const POSTER_FILE: &str = "poster.jpg";
pub const THUMBNAILS_FILE: &str = "thumbnails.jpg";
/// Where the source's frames lie: in the source, and in the copy of its video that a bucket holds.
pub const FRAME_INDEX_FILE: &str = "source.index";
pub const COPY_INDEX_FILE: &str = "source-copy.index";
pub const COPY_FILE: &str = "source-copy.mp4";
/// A piece is a file with some of a track's fragments, and at most this many.
pub const MAX_PIECE_FRAGMENTS: u32 = 64;

pub fn subtitle_file(number: usize) -> String {
    format!("subtitles-{number}.vtt")
}

pub(super) fn whole_name(layout: &Layout) -> String {
    format!("{}.mp4", layout.name)
}

pub(super) fn piece_name(layout: &Layout, fragments: &Range<u32>) -> String {
    format!("{}.{}+{}.mp4", layout.name, fragments.start, fragments.len())
}

/// The fragments in a file, if it is a piece of this track.
pub(super) fn piece_range(layout: &Layout, name: &str) -> Option<Range<u32>> {
    let (first, count) = name.strip_prefix(&layout.name)?.strip_prefix('.')?.strip_suffix(".mp4")?.split_once('+')?;
    let (first, count): (u32, u32) = (first.parse().ok()?, count.parse().ok()?);
    let end = first.checked_add(count).filter(|&end| end <= layout.fragment_count())?;
    (1..=MAX_PIECE_FRAGMENTS).contains(&count).then_some(first..end)
}

/// A finished title's media, stills and subtitles.
pub(super) fn all(plan: &Plan) -> Vec<String> {
    let stills = [POSTER_FILE, THUMBNAILS_FILE].into_iter().filter(|_| !plan.rungs.is_empty()).map(String::from);
    let subtitles = (0..plan.media.subtitles.len()).map(subtitle_file);
    plan.tracks.iter().map(whole_name).chain(stills).chain(subtitles).collect()
}

/// Whether a folder with these files holds the finished title, with no piece left to join.
pub(super) fn is_finished(plan: &Plan, names: &[String]) -> bool {
    let is_piece = |name: &String| plan.tracks.iter().any(|layout| piece_range(layout, name).is_some());
    all(plan).iter().all(|file| names.contains(file)) && !names.iter().any(is_piece)
}

/// The efficient ladders that are whole in a folder with these files.
pub(super) fn whole_ladders(plan: &Plan, names: &[String]) -> Vec<VideoCodec> {
    plan.codecs().filter(|&codec| plan.ladder(codec).all(|layout| names.contains(&whole_name(layout)))).collect()
}
