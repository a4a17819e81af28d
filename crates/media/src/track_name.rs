//! What an audio or subtitle track is called, from a container's tags or a file's name.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use isolang::Language;
use serde::{Deserialize, Serialize};

use crate::SubtitleFlags;

const MAX_TITLE_CHARACTERS: usize = 80;
/// BCP 47 asks that tags this long be kept.
const MAX_TAG_BYTES: usize = 35;
/// Matroska uses ISO 639-2's bibliographic codes, which ISO 639-3 lacks.
const BIBLIOGRAPHIC: &str = "alb:sq arm:hy baq:eu bur:my chi:zh cze:cs dut:nl fre:fr geo:ka ger:de gre:el ice:is \
    mac:mk mao:mi may:ms per:fa rum:ro slo:sk tib:bo wel:cy";
/// Everyday names of languages that ISO 639 calls otherwise.
const EVERYDAY_NAMES: [(&str, &str); 3] = [("farsi", "fa"), ("greek", "el"), ("slovene", "sl")];

/// Either part is empty if it is unknown.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TrackName {
    pub title: String,
    /// A BCP 47 tag.
    pub language: String,
}

impl TrackName {
    pub fn new(title: &str, language: &str) -> Self {
        let title: String = title.chars().filter(|c| !c.is_control()).take(MAX_TITLE_CHARACTERS).collect();
        Self { title: title.trim().into(), language: tag(language).unwrap_or_default() }
    }

    /// From what follows the source's stem in a file's name: `en`, `pt_BR.forced`, `German` or `director`.
    pub fn of_suffix(suffix: &str) -> Self {
        // `en-forced` has the form of a tag, but is none.
        let parts = |word| match str::rsplit_once(word, ['-', '_']) {
            Some((language, flag)) if SubtitleFlags::of_words(flag).any() => [language, flag],
            _ => [word, ""],
        };
        let mut words: Vec<&str> = suffix.split('.').flat_map(parts).filter(|word| !word.is_empty()).collect();
        let Some((place, language)) =
            words.iter().enumerate().find_map(|(place, word)| Some((place, Self::language_of(word)?)))
        else {
            return Self::new(&words.join(" "), "");
        };
        words.remove(place);
        let name = Self::new("", &language);
        match name.language_name().filter(|_| !words.is_empty()) {
            Some(spoken) => Self::new(&format!("{spoken} ({})", words.join(" ")), &language),
            None => name,
        }
    }

    /// The tag of the language that a word of a file's name stands for: `en`, `ger`, `pt_BR` or `French`.
    pub fn language_of(word: &str) -> Option<String> {
        // Most words of three letters are some language's code, so only the languages with one of two count.
        static BY_NAME: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
            let named = Language::match_names(|_| true).filter_map(|it| Some((it.to_name(), it.to_639_1()?)));
            named.chain(EVERYDAY_NAMES).map(|(name, code)| (name.to_lowercase(), code)).collect()
        });
        let coded = tag(word).filter(|tag| tag.find('-').unwrap_or(tag.len()) == 2);
        coded.or_else(|| BY_NAME.get(&word.to_lowercase()).map(|&code| code.into()))
    }

    /// The same, with a title that tells of these flags if it did not.
    pub fn flagged(&self, flags: SubtitleFlags) -> Self {
        let told = SubtitleFlags::of_words(&self.title);
        let notes = [(flags.forced && !told.forced, "forced"), (flags.captions && !told.captions, "SDH")];
        let parts = [(!self.title.is_empty(), self.title.as_str())].into_iter().chain(notes);
        let parts: Vec<_> = parts.filter_map(|(is_wanted, part)| is_wanted.then_some(part)).collect();
        Self { title: parts.join(", "), language: self.language.clone() }
    }

    /// A distinct label for each track of a menu, which names its language. One with no title or language is called `unnamed`.
    pub fn labels<'a>(names: impl Iterator<Item = &'a Self>, unnamed: &str) -> Vec<String> {
        let mut taken = HashSet::new();
        let label = |name: &Self| {
            let wanted = name.label().unwrap_or_else(|| unnamed.into());
            let (mut label, mut number) = (wanted.clone(), 1);
            while !taken.insert(label.clone()) {
                number += 1;
                label = format!("{wanted} {number}");
            }
            label
        };
        names.map(label).collect()
    }

    fn label(&self) -> Option<String> {
        let title = &self.title;
        let Some(spoken) = self.language_name() else { return (!title.is_empty()).then(|| title.clone()) };
        // `Greek` of `Modern Greek`, and `Portuguese` of `Portuguese (BR)`.
        let noun = spoken.split(" (").next().and_then(|name| name.rsplit(' ').next()).unwrap_or(&spoken);
        Some(if title.to_lowercase().contains(&noun.to_lowercase()) {
            title.clone()
        } else if title.is_empty() || tag(title).is_some_and(|tag| tag == self.language) {
            spoken
        } else {
            format!("{spoken} ({title})")
        })
    }

    fn language_name(&self) -> Option<String> {
        let (code, variant) = self.language.split_once('-').unwrap_or((&self.language, ""));
        let name = code.parse::<Language>().ok()?.to_name();
        Some(if variant.is_empty() { name.into() } else { format!("{name} ({variant})") })
    }
}

/// The BCP 47 form of `en`, `ENG`, `ger` or `pt_BR`.
fn tag(text: &str) -> Option<String> {
    let mut parts = Some(text.trim()).filter(|text| text.len() <= MAX_TAG_BYTES)?.split(['-', '_']);
    let code = parts.next()?.to_ascii_lowercase();
    let modern = BIBLIOGRAPHIC.split(' ').filter_map(|pair| pair.split_once(':')).find(|pair| pair.0 == code);
    let code = modern.map_or(code.as_str(), |pair| pair.1);
    let language = code.parse::<Language>().ok().filter(|&found| found != Language::Und)?;
    let mut tag = language.to_639_1().unwrap_or(language.to_639_3()).to_owned();
    for part in parts {
        if !(2..=8).contains(&part.len()) || !part.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return None;
        }
        tag.push('-');
        tag += &if part.len() == 2 { part.to_ascii_uppercase() } else { part.into() };
    }
    Some(tag)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_name_gives_a_language_and_a_distinct_label() {
        let names = ["", "en", "ENG", "ger.forced", "pt_br", "French", "sdh", "und"].map(TrackName::of_suffix);
        assert_eq!(names.clone().map(|name| name.language), ["", "en", "en", "de", "pt-BR", "fr", "", ""]);
        assert_eq!(
            TrackName::labels(names.iter(), "Subtitles"),
            ["Subtitles", "English", "English 2", "German (forced)", "Portuguese (BR)", "French", "sdh", "und"]
        );
    }

    #[test]
    fn a_label_names_the_language_and_the_flags_once() {
        let forced = SubtitleFlags { forced: true, ..SubtitleFlags::default() };
        for (name, label) in [
            (TrackName::new("Surround 5.1", "fre"), "French (Surround 5.1)"),
            (TrackName::new("ENGLISH commentary", "eng"), "ENGLISH commentary"),
            (TrackName::new("Greek", "gre"), "Greek"),
            (TrackName::new("ger", "ger"), "German"),
            (TrackName::new("Stereo", "und"), "Stereo"),
            (TrackName::new("Signs", "jpn").flagged(forced), "Japanese (Signs, forced)"),
            (TrackName::new("Forced", "ita").flagged(forced), "Italian (Forced)"),
            (TrackName::of_suffix("en-forced"), "English (forced)"),
        ] {
            assert_eq!(TrackName::labels([&name].into_iter(), ""), [label]);
        }
    }
}
