//! Reads SRT, WebVTT and ASS as people save them, and writes WebVTT whose cues are plain text.
//!
//! A file is read by what it holds, whatever its extension: `decode` makes it text, `srt` or `ass` finds its cues,
//! `plain` takes their markup out, and `webvtt` writes them.

mod ass;
pub mod cea608;
mod decode;
mod plain;
mod srt;
#[cfg(test)]
mod tests;
mod timestamp;
mod webvtt;

use weir_wire::Span;

/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 8 << 20;
/// The most tracks that a title takes from within its source, and again from beside it.
pub const MAX_TRACKS: usize = 64;
const MAX_CUES: usize = 100_000;

/// Why a file gives no subtitles.
#[derive(Debug, thiserror::Error)]
pub enum Unusable {
    #[error("it is over {} MiB, or has over {MAX_CUES} cues", MAX_FILE_BYTES >> 20)]
    TooLarge,
    #[error("it has no SRT, WebVTT or ASS cues")]
    NoCues,
}

#[derive(Clone, Debug, PartialEq)]
struct Cue {
    start: Span,
    end: Span,
    /// Plain text, with no empty line.
    text: String,
}

/// One track's cues, in order of their start.
pub struct Subtitles {
    cues: Vec<Cue>,
    /// How many cues were left out because their times make no sense.
    pub mistimed: usize,
    /// The code page, if it had to be guessed.
    pub guessed_encoding: Option<&'static str>,
}

impl Subtitles {
    /// `language` helps to guess a code page, and `zero` is the file's time at which the title starts.
    pub fn parse(bytes: &[u8], language: &str, zero: Span) -> Result<Self, Unusable> {
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(Unusable::TooLarge);
        }
        let (text, guessed_encoding) = decode::text(bytes, language);
        let mut found = srt::cues(&text);
        if found.iter().all(Option::is_none) {
            found = ass::cues(&text);
        }
        let count = found.len();
        if count > MAX_CUES {
            return Err(Unusable::TooLarge);
        }
        let mut cues: Vec<Cue> = found.into_iter().flatten().filter(|cue| cue.end >= cue.start).collect();
        let mistimed = count - cues.len();
        cues.retain_mut(|cue| {
            (cue.start, cue.end) = ((cue.start - zero).max(Span::ZERO), cue.end - zero);
            cue.end - cue.start >= Span::millis(1) && !cue.text.is_empty()
        });
        cues.sort_by_key(|cue| cue.start);
        // ASS draws outlines and shadows as further layers of the same words.
        cues.dedup();
        if cues.is_empty() { Err(Unusable::NoCues) } else { Ok(Self { cues, mistimed, guessed_encoding }) }
    }

    /// How many cues hold bytes that could not be decoded.
    pub fn garbled(&self) -> usize {
        self.cues.iter().filter(|cue| cue.text.contains(char::REPLACEMENT_CHARACTER)).count()
    }

    pub fn to_webvtt(&self) -> String {
        webvtt::write(&self.cues)
    }
}
