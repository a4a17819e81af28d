//! What a probe finds beyond the fields that the store's first format has. An older origin ignores all of it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// With the longest titles, this many still fit the store's index.
pub const MAX_CHAPTERS: usize = 400;

/// The store's checksum covers this as JSON, so the fields' stored names and order must not change.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Details {
    /// In order of time.
    pub chapters: Vec<Chapter>,
    /// By stream.
    pub subtitle_flags: BTreeMap<u32, SubtitleFlags>,
    /// How many bytes ffmpeg must look through to find every stream, if one begins late.
    pub probe_bytes: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Chapter {
    /// In microseconds from the title's zero.
    pub start: i64,
    /// It may be empty.
    pub title: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SubtitleFlags {
    /// To be shown unless the viewer chooses otherwise.
    pub default: bool,
    /// It translates only signs and foreign speech, for those who understand the audio.
    pub forced: bool,
    /// It also describes sounds, for the deaf and hard of hearing.
    pub captions: bool,
}

impl SubtitleFlags {
    /// From the words of a file's name that are left once its language is taken out. `hi` is then not Hindi.
    pub fn of_words(text: &str) -> Self {
        let has = |known: &[&str]| {
            let mut words = text.split(|character: char| !character.is_alphanumeric());
            words.any(|word| known.iter().any(|known| word.eq_ignore_ascii_case(known)))
        };
        Self { default: has(&["default"]), forced: has(&["forced", "foreign"]), captions: has(&["sdh", "cc", "hi"]) }
    }

    pub fn any(self) -> bool {
        self != Self::default()
    }
}
