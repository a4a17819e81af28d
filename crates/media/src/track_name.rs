//! What an audio or subtitle track is called, from a container's tags or a file's name.

use std::collections::HashSet;

use isolang::Language;
use serde::{Deserialize, Serialize};

const MAX_TITLE_CHARACTERS: usize = 80;
/// BCP 47 asks that tags this long be kept.
const MAX_TAG_BYTES: usize = 35;
/// Matroska uses ISO 639-2's bibliographic codes, which ISO 639-3 lacks.
const BIBLIOGRAPHIC: &str = "alb:sq arm:hy baq:eu bur:my chi:zh cze:cs dut:nl fre:fr geo:ka ger:de gre:el ice:is \
    mac:mk mao:mi may:ms per:fa rum:ro slo:sk tib:bo wel:cy";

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
        let mut words: Vec<&str> = suffix.split('.').filter(|word| !word.is_empty()).collect();
        // Most words of three letters are some language's code, so only the languages with one of two count.
        let common = |word: &str| {
            let owned = word.to_owned();
            let named =
                || Language::match_names(move |name| name.eq_ignore_ascii_case(&owned)).find_map(|l| l.to_639_1());
            tag(word).filter(|tag| tag.find('-').unwrap_or(tag.len()) == 2).or_else(|| named().map(String::from))
        };
        let Some((place, language)) = words.iter().enumerate().find_map(|(place, word)| Some((place, common(word)?)))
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

    /// A distinct label for each track of a menu. One with no title or language is called `unnamed`.
    pub fn labels<'a>(names: impl Iterator<Item = &'a Self>, unnamed: &str) -> Vec<String> {
        let mut taken = HashSet::new();
        let label = |name: &Self| {
            let titled = Some(name.title.clone()).filter(|title| !title.is_empty());
            let wanted = titled.or_else(|| name.language_name()).unwrap_or_else(|| unnamed.into());
            let (mut label, mut number) = (wanted.clone(), 1);
            while !taken.insert(label.clone()) {
                number += 1;
                label = format!("{wanted} {number}");
            }
            label
        };
        names.map(label).collect()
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
}
