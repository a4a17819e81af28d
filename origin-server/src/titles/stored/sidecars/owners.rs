//! Tells from its name and its subfolders which video a subtitle file belongs to, and what its track is called.

use std::collections::HashMap;
use std::path::Path;

use weir_media::{SubtitleFlags, TrackName};

use crate::titles::stored::discover::has_media_extension;

const SUBTITLE_FOLDERS: [&str; 4] = ["sub", "subs", "subtitle", "subtitles"];
/// A video whose name begins or ends with one of these is only an extra of the folder's film.
const EXTRAS: [&str; 2] = ["sample", "trailer"];
/// What parts words, besides `-` and `_`, which a tag such as `pt_BR` may hold.
const SEPARATORS: [char; 7] = ['.', ' ', ',', '(', ')', '[', ']'];

/// The media files of one folder, whether they are served or not: `talk.2.srt` belongs to `talk.2.mp4`, never `talk.mp4`.
pub(super) struct Owners {
    /// The places in the list of files, by name and by stem; and the same in lower case.
    exact: HashMap<String, Vec<usize>>,
    folded: HashMap<String, Vec<usize>>,
    episodes: HashMap<Episode, Vec<usize>>,
    /// The only one that is no extra, and whether it is an episode.
    sole: Option<(usize, bool)>,
}

/// A season, and the number within it.
type Episode = (u32, u32);

#[derive(Debug, PartialEq)]
pub(super) struct Claim {
    /// Their places in the list of files.
    pub owners: Vec<usize>,
    pub name: TrackName,
    /// Whether it lies beside its video, and has that one's very stem before a dot.
    pub is_plain: bool,
}

impl Owners {
    pub fn new(files: &[String]) -> Self {
        let mut owners = Self { exact: HashMap::new(), folded: HashMap::new(), episodes: HashMap::new(), sole: None };
        let mut main = Vec::new();
        for (place, name) in files.iter().enumerate() {
            let stem = name.rsplit_once('.').map_or(name.as_str(), |(stem, _)| stem);
            for key in [name, stem] {
                owners.exact.entry(key.into()).or_default().push(place);
                owners.folded.entry(key.to_lowercase()).or_default().push(place);
            }
            let (words, episode) = (words(stem), episode(stem));
            if !words.first().into_iter().chain(words.last()).any(|word| is_among(word, &EXTRAS)) {
                episode.iter().for_each(|(episode, _)| owners.episodes.entry(*episode).or_default().push(place));
                main.push((place, episode.is_some()));
            }
        }
        owners.sole = main.first().copied().filter(|_| main.len() == 1);
        owners
    }

    /// Whether a subfolder of this name may hold subtitles of these files.
    pub fn may_use(&self, folder: &str) -> bool {
        is_among(folder, &SUBTITLE_FOLDERS) || self.named(folder).is_some() || TrackName::language_of(folder).is_some()
    }

    /// For the file of this stem, within these subfolders.
    pub fn claim(&self, folders: &[String], stem: &str) -> Option<Claim> {
        let claim = |owners: &[usize], suffix: &str, is_plain| {
            // In `Subs/English/clip.srt`, only a folder names the language.
            let spoken = folders.iter().find(|it| self.named(it).is_none() && TrackName::language_of(it).is_some());
            let name = match (TrackName::of_suffix(suffix), spoken) {
                (name, Some(spoken)) if name.language.is_empty() => TrackName::of_suffix(&format!("{spoken}.{suffix}")),
                (name, _) => name,
            };
            Some(Claim { owners: owners.into(), name, is_plain })
        };
        let ends = stem.rmatch_indices(|it| SEPARATORS.contains(&it) || "-_".contains(it)).map(|(at, _)| at);
        for (owner, rest) in [stem.len()].into_iter().chain(ends).map(|at| stem.split_at(at)) {
            let Some(owners) = self.named(owner) else { continue };
            if rest.is_empty() || rest.starts_with('.') {
                return claim(owners, rest, folders.is_empty() && self.exact.contains_key(owner));
            }
            // `clip - English`, but not `clip - Part 2`, which is some other video's.
            if is_description(rest) {
                return claim(owners, &description(rest), false);
            }
        }
        if let Some(owners) = folders.iter().rev().find_map(|folder| self.named(folder)) {
            return claim(owners, &description_or_all(stem), false);
        }
        let episode = episode(stem).or_else(|| Some((folders.iter().find_map(|folder| episode(folder))?.0, stem)));
        if let Some((owners, rest)) = episode.and_then(|(episode, rest)| Some((self.episodes.get(&episode)?, rest))) {
            return claim(owners, &description(rest), false).filter(|_| owners.len() == 1);
        }
        let (sole, _) = self.sole.filter(|&(_, is_episode)| !is_episode || episode.is_none())?;
        let is_filed = folders.first().is_some_and(|folder| is_among(folder, &SUBTITLE_FOLDERS));
        claim(&[sole], &description_or_all(stem), false).filter(|_| is_filed || is_description(stem))
    }

    fn named(&self, name: &str) -> Option<&[usize]> {
        self.exact.get(name).or_else(|| self.folded.get(&name.to_lowercase())).map(Vec::as_slice)
    }
}

/// Whether a folder with these files has videos of its own, to which its subtitles belong.
pub(super) fn has_media<'a>(mut files: impl Iterator<Item = &'a String>) -> bool {
    files.any(|name| has_media_extension(Path::new(name)))
}

fn is_among(word: &str, known: &[&str]) -> bool {
    known.iter().any(|known| word.eq_ignore_ascii_case(known))
}

fn is_number(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

fn words(text: &str) -> Vec<&str> {
    // A region or a script follows its language: `pt_BR`, `es-419` or `zh-Hans`.
    let is_tag = |word: &str| {
        let variant = word.split_once(['-', '_']).map_or("", |(_, variant)| variant);
        let is_variant = variant.len() == 2 || variant == "419" || is_among(variant, &["hans", "hant", "latn", "cyrl"]);
        is_variant && TrackName::language_of(word).is_some()
    };
    let parted = text.split(SEPARATORS).flat_map(|word| word.split(if is_tag(word) { &[][..] } else { &['-', '_'] }));
    parted.filter(|word| !word.is_empty()).collect()
}

fn describes(word: &str) -> bool {
    TrackName::language_of(word).is_some() || SubtitleFlags::of_words(word).any()
}

/// Whether it has a language or a flag, and nothing else but a track's number: `2_English` or `eng.forced`.
fn is_description(text: &str) -> bool {
    let words = words(text);
    words.iter().any(|word| describes(word)) && words.iter().all(|word| describes(word) || is_number(word))
}

/// The language and flags that a name ends with, for [`TrackName::of_suffix`]. Earlier words are those of a film's title.
fn description(text: &str) -> String {
    let mut words = words(text);
    words.truncate(words.iter().rposition(|word| !is_number(word) || word.len() > 2).map_or(0, |last| last + 1));
    words[words.iter().rposition(|word| !describes(word)).map_or(0, |last| last + 1)..].join(".")
}

/// Without those, all of it: `3_English (Commentary)` gives its words, and any other name is one title.
fn description_or_all(text: &str) -> String {
    let words = words(text);
    let unnumbered: Vec<_> = words.iter().copied().skip_while(|word| is_number(word)).collect();
    match (description(text), unnumbered.first()) {
        (ending, _) if !ending.is_empty() => ending,
        (_, Some(first)) if first.len() > 2 && describes(first) => unnumbered.join("."),
        _ => words.join(" "),
    }
}

/// The `S01E02` in a name, and what follows it.
fn episode(name: &str) -> Option<(Episode, &str)> {
    fn number(text: &str) -> Option<(u32, &str)> {
        let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        Some((digits.parse().ok()?, rest))
    }
    name.match_indices(['s', 'S']).find_map(|(at, _)| {
        let (season, rest) = number(&name[at + 1..])?;
        let (number, rest) = number(rest.strip_prefix(['e', 'E'])?)?;
        Some(((season, number), rest))
    })
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    /// The videos that a subtitle file goes to, and its label.
    fn claimed(videos: &[&str], path: &str) -> String {
        let names: Vec<_> = videos.iter().map(|name| name.to_string()).collect();
        let mut folders: Vec<_> = path.split('/').map(String::from).collect();
        let stem = folders.pop().unwrap();
        Owners::new(&names).claim(&folders, &stem).map_or(String::new(), |Claim { owners, name, .. }| {
            let owners: Vec<_> = owners.iter().map(|&place| videos[place]).collect();
            format!("{}: {}", owners.join(" "), TrackName::labels([&name].into_iter(), "Subtitles")[0])
        })
    }

    #[test]
    fn a_sole_film_takes_what_is_filed_as_subtitles_or_named_only_by_language() {
        for (path, expected) in [
            ("it", "It.mkv: Subtitles"),
            ("It_pt-BR", "It.mkv: Portuguese (BR)"),
            ("It - English [SDH]", "It.mkv: English (SDH)"),
            ("English", "It.mkv: English"),
            ("Subs/2_English", "It.mkv: English"),
            ("Subs/eng_forced_3", "It.mkv: English (forced)"),
            ("Subs/4_French (Commentary)", "It.mkv: French (Commentary)"),
            ("subtitles/German/It", "It.mkv: German"),
            ("Subs/No.Way.2017.spa", "It.mkv: Spanish"),
            ("Subs/No.Way.2017", "It.mkv: No Way 2017"),
            ("It-sample.en", "It-sample.mkv: English"),
            ("It - Part 2", ""),
            ("Other.en", ""),
        ] {
            assert_eq!(claimed(&["It.mkv", "It-sample.mkv"], path), expected, "{path}");
        }
    }

    #[test]
    fn among_several_videos_a_file_must_name_its_own() {
        let videos = ["Show S01E01.mkv", "Show S01E02.mkv", "talk.mp4", "talk.2.mp4"];
        for (path, expected) in [
            ("Subs/Show S01E02/3_French", "Show S01E02.mkv: French"),
            ("Subs/Show.s1e1.720p/2_Dutch", "Show S01E01.mkv: Dutch"),
            ("The.Show.s01e02.HDTV.en", "Show S01E02.mkv: English"),
            ("Subs/talk.2.de", "talk.2.mp4: German"),
            ("talk/ja", "talk.mp4: Japanese"),
            ("Subs/English", ""),
            ("Subs/Show.S01E03.en", ""),
        ] {
            assert_eq!(claimed(&videos, path), expected, "{path}");
        }
        assert_eq!(claimed(&videos[..1], "Subs/Show.S01E02.en"), "");
    }

    proptest! {
        #[test]
        fn a_file_named_like_a_video_goes_to_that_one(stems in vec("[aAsSeé1İ ._(-]{1,8}", 1..5), other in "\\PC{0,12}") {
            let owners = Owners::new(&stems.iter().map(|stem| format!("{stem}.mkv")).collect::<Vec<_>>());
            for (place, stem) in stems.iter().enumerate() {
                let claim = owners.claim(&[], &format!("{stem}.fr")).unwrap();
                prop_assert!(claim.owners.contains(&place) && claim.is_plain && claim.name.language == "fr");
            }
            let claim = owners.claim(&["Subs".into()], &other);
            prop_assert!(claim.iter().flat_map(|claim| &claim.owners).all(|&place| place < stems.len()));
        }
    }
}
