//! The master playlist, by RFC 8216 and Apple's HLS authoring specification.

use std::fmt::{self, Formatter};

use weir_wire::Bitrate;

use super::{PREAMBLE, VIDEO_ALONE};

/// Apple's players start with the first variant, and Apple asks that it be of about this rate.
const FIRST_BITRATE: Bitrate = Bitrate::kbps(2000);
/// Either line end is valid, but Weir's own players overlook a tag that ends in this one. They take the variants to be
/// H.264, and in order of size.
const UNSEEN_BY_WEIR: &str = "\r\n";
const CAPTIONS: &str = "public.accessibility.transcribes-spoken-dialog,public.accessibility.describes-music-and-sound";

/// A variant stream, or an I-frame stream.
pub struct Variant<'a> {
    pub name: String,
    /// Each track's codec, mean bitrate and peak bitrate.
    pub tracks: Vec<(&'a str, Bitrate, Bitrate)>,
    /// Width, height and frames a second.
    pub video: Option<(u16, u16, f64)>,
}

/// An audio or subtitle track that a viewer can choose: an alternative rendition.
#[derive(Default)]
pub struct Alternative {
    /// Any text.
    pub label: String,
    /// A BCP 47 tag, or empty.
    pub language: String,
    /// Of its playlist; `None` for the audio that the variants themselves are.
    pub name: Option<String>,
    pub is_default: bool,
    pub is_forced: bool,
    /// Subtitles that describe sounds too.
    pub is_captions: bool,
    /// For audio, its channels and its peak bitrate.
    pub audio: Option<(u8, Bitrate)>,
}

#[derive(Default)]
pub struct Master<'a> {
    /// H.264 from the smallest up, and then AV1.
    pub variants: Vec<Variant<'a>>,
    pub i_frames: Vec<Variant<'a>>,
    pub audio: Vec<Alternative>,
    pub subtitles: Vec<Alternative>,
}

impl Variant<'_> {
    fn codecs(&self) -> String {
        self.tracks.iter().map(|track| track.0).collect::<Vec<_>>().join(",")
    }

    fn is_av1(&self) -> bool {
        self.codecs().starts_with("av01")
    }

    /// The mean and the peak, in bits a second.
    fn rates(&self) -> (u64, u64) {
        self.tracks.iter().fold((0, 0), |sum, track| (sum.0 + track.1.as_bps(), sum.1 + track.2.as_bps()))
    }
}

impl fmt::Display for Master<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if self.has_audio_apart() {
            writeln!(out, "{}#EXT-X-DEFINE:NAME=\"only\",VALUE=\"video\"", PREAMBLE.replace("VERSION:7", "VERSION:8"))?;
        } else {
            out.write_str(PREAMBLE)?;
        }
        write_group(out, "AUDIO", &self.audio)?;
        write_group(out, "SUBTITLES", &self.subtitles)?;
        for stream in &self.i_frames {
            let ((width, height, _), peak) = (stream.video.unwrap_or_default(), stream.rates().1);
            write!(out, "#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH={peak},CODECS=\"{}\"", stream.codecs())?;
            writeln!(out, ",RESOLUTION={width}x{height},URI=\"{}.m3u8\"", stream.name)?;
        }
        // The one to start with is listed twice, so that the rest stay in order.
        let suits = |variant: &&Variant| !variant.is_av1() && variant.rates().0 <= FIRST_BITRATE.as_bps();
        if let Some(first) = self.variants.iter().skip(1).rfind(suits) {
            self.write_variant(out, first, UNSEEN_BY_WEIR)?;
        }
        let line_end = |variant: &Variant| if variant.is_av1() { UNSEEN_BY_WEIR } else { "\n" };
        self.variants.iter().try_for_each(|variant| self.write_variant(out, variant, line_end(variant)))
    }
}

impl Master<'_> {
    /// hls.js can change the audio only if the variants hold none, while its light build and Weir's players fetch no
    /// audio apart. These also know no variables, so a variable in the URI gets each kind what it needs: see [`resolve`].
    fn has_audio_apart(&self) -> bool {
        !self.audio.is_empty() && self.audio.iter().all(|track| track.name.is_some())
    }

    fn write_variant(&self, out: &mut Formatter, variant: &Variant, line_end: &str) -> fmt::Result {
        // Any track of the group may take the place of the variant's own audio, which comes last.
        let group = self.audio.iter().filter_map(|track| Some(track.audio?.1.as_bps())).max().unwrap_or(0);
        let (mean, peak) = variant.rates();
        let peak = peak + group.saturating_sub(variant.tracks.last().map_or(0, |own| own.2.as_bps()));
        write!(out, "#EXT-X-STREAM-INF:BANDWIDTH={peak},AVERAGE-BANDWIDTH={mean},CODECS=\"{}\"", variant.codecs())?;
        if let Some((width, height, fps)) = variant.video {
            write!(out, ",RESOLUTION={width}x{height},FRAME-RATE={fps:.3}")?;
        }
        for (kind, group) in [("AUDIO", &self.audio), ("SUBTITLES", &self.subtitles)] {
            if !group.is_empty() {
                write!(out, ",{kind}=\"{}\"", kind.to_lowercase())?;
            }
        }
        let query = if self.has_audio_apart() { "?only={$only}" } else { "" };
        writeln!(out, ",CLOSED-CAPTIONS=NONE{line_end}{}.m3u8{query}", variant.name)
    }
}

/// The file that is meant by this name and query: a variant's video alone, if the player has filled in the variable.
pub fn resolve(file: &str, query: &str) -> String {
    let is_alone = query.split('&').any(|pair| pair == "only=video");
    format!("{}{file}", if is_alone { VIDEO_ALONE } else { "" })
}

/// A group may have one default, and one track of each language and kind for a player to choose by itself.
fn write_group(out: &mut Formatter, kind: &str, tracks: &[Alternative]) -> fmt::Result {
    let default = tracks.iter().position(|track| track.is_default);
    let answer = |is_so| if is_so { "YES" } else { "NO" };
    for (number, track) in tracks.iter().enumerate() {
        let is_alike =
            |&other: &usize| tracks[other].language == track.language && tracks[other].is_forced == track.is_forced;
        let is_automatic = default.into_iter().chain(0..tracks.len()).find(is_alike) == Some(number);
        let language = if track.language.is_empty() { "und" } else { &track.language };
        write!(out, "#EXT-X-MEDIA:TYPE={kind},GROUP-ID=\"{}\"", kind.to_lowercase())?;
        write!(out, ",NAME=\"{}\",LANGUAGE=\"{}\"", quotable(&track.label), quotable(language))?;
        write!(out, ",DEFAULT={},AUTOSELECT={}", answer(default == Some(number)), answer(is_automatic))?;
        match track.audio {
            Some((channels, _)) => write!(out, ",CHANNELS=\"{channels}\"")?,
            None => write!(out, ",FORCED={}", answer(track.is_forced))?,
        }
        if track.is_captions {
            write!(out, ",CHARACTERISTICS=\"{CAPTIONS}\"")?;
        }
        if let Some(name) = &track.name {
            write!(out, ",URI=\"{name}.m3u8\"")?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// A quoted string has no escapes. JavaScript ends a line at Unicode's separators too.
fn quotable(text: &str) -> String {
    text.replace('"', "\u{201d}").replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::hls::with_parameter;

    fn variant((codec, kbps): (&str, u32)) -> Variant<'_> {
        let rate = Bitrate::kbps(1) * f64::from(kbps);
        Variant { name: format!("{kbps}"), tracks: vec![(codec, rate, rate)], video: None }
    }

    #[test]
    fn the_best_h264_within_two_megabits_comes_first_and_weirs_players_see_the_ladder_in_order() {
        let listed = |rungs: &[(&str, u32)]| {
            let text =
                Master { variants: rungs.iter().copied().map(variant).collect(), ..Master::default() }.to_string();
            let lines: Vec<_> = text.split('\n').collect();
            let entries = lines.windows(2).filter(|pair| pair[0].starts_with("#EXT-X-STREAM-INF"));
            entries.map(|pair| (pair[1].replace(".m3u8", ""), !pair[0].ends_with('\r'))).collect::<Vec<_>>()
        };
        let ladder = [("avc1", 100), ("avc1", 1500), ("avc1", 4000), ("av01", 1800)];
        let expected = [("1500", false), ("100", true), ("1500", true), ("4000", true), ("1800", false)];
        assert_eq!(listed(&ladder), expected.map(|(name, is_seen)| (name.to_owned(), is_seen)));
        assert_eq!(listed(&[("avc1", 3000), ("avc1", 4000)]).len(), 2);
    }

    #[test]
    fn a_group_has_one_default_and_one_automatic_track_of_a_kind() {
        let track = |(is_default, is_forced)| Alternative { is_default, is_forced, ..Alternative::default() };
        let subtitles = [(false, false), (true, false), (true, true)].map(track).into();
        let text = Master { subtitles, ..Master::default() }.to_string();
        let flags: Vec<_> = text.lines().filter_map(|line| Some(line.split_once(",DEFAULT=")?.1)).collect();
        assert_eq!(
            flags,
            ["NO,AUTOSELECT=NO,FORCED=NO", "YES,AUTOSELECT=YES,FORCED=NO", "NO,AUTOSELECT=YES,FORCED=YES"]
        );
    }

    proptest! {
        #[test]
        fn a_label_adds_no_line_attribute_or_uri(label in "([\"\n\r\u{2028},a]|URI=){0,12}") {
            let subtitles = vec![Alternative { label, name: Some("s".into()), ..Alternative::default() }];
            let text = with_parameter(&Master { subtitles, ..Master::default() }.to_string(), "token=T");
            let tag = text.strip_prefix(PREAMBLE).unwrap();
            prop_assert_eq!(tag.matches(['\n', '\r', '\u{2028}']).count(), 1);
            prop_assert_eq!((tag.matches('"').count(), tag.matches("token").count()), (8, 1));
            prop_assert!(tag.ends_with("URI=\"s.m3u8?token=T\"\n"));
        }
    }
}
