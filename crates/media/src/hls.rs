//! HLS (RFC 8216): the names of a title's files, and its playlists.

use weir_wire::{Bitrate, Span};

pub const PLAYLIST_TYPE: &str = "application/vnd.apple.mpegurl";
/// GOPs last about a second, and segments two.
pub const SEGMENT_GOPS: u32 = 2;
const PREAMBLE: &str = "#EXTM3U\n#EXT-X-VERSION:7\n#EXT-X-INDEPENDENT-SEGMENTS\n";
const URI_ATTRIBUTE: &str = "URI=\"";

/// One of a variant's files: `NAME.m3u8`, `NAME-init.mp4` or `NAME-NUMBER.m4s`.
#[derive(Debug, PartialEq)]
pub enum File {
    Playlist,
    Init,
    Segment(u32),
}

impl File {
    /// Gives the variant's name too.
    pub fn parse(file: &str) -> Option<(&str, Self)> {
        if let Some(variant) = file.strip_suffix(".m3u8") {
            return Some((variant, Self::Playlist));
        }
        let (variant, part) = file.rsplit_once('-')?;
        let segment = || part.strip_suffix(".m4s")?.parse().ok().map(Self::Segment);
        Some((variant, if part == "init.mp4" { Self::Init } else { segment()? }))
    }
}

/// A variant stream, as the master playlist lists it.
pub struct Variant<'a> {
    pub name: String,
    /// Each track's codec, mean bitrate and peak bitrate.
    pub tracks: Vec<(&'a str, Bitrate, Bitrate)>,
    /// Width, height and frames a second.
    pub video: Option<(u16, u16, f64)>,
}

/// Whether a media playlist may still change.
pub enum Kind {
    Vod,
    /// A sliding window, which starts at segment `first`.
    Live {
        first: u32,
        has_ended: bool,
    },
}

pub fn master_playlist<'a>(variants: impl Iterator<Item = Variant<'a>>) -> String {
    let mut text = PREAMBLE.to_owned();
    for Variant { name, tracks, video } in variants {
        let codecs = tracks.iter().map(|track| track.0).collect::<Vec<_>>().join(",");
        let (mean, peak) =
            tracks.iter().fold((0, 0), |sum, track| (sum.0 + track.1.as_bps(), sum.1 + track.2.as_bps()));
        text += &format!("#EXT-X-STREAM-INF:BANDWIDTH={peak},AVERAGE-BANDWIDTH={mean},CODECS=\"{codecs}\"");
        text.extend(video.map(|(width, height, fps)| format!(",RESOLUTION={width}x{height},FRAME-RATE={fps:.3}")));
        // Either line end is valid. Players of release 0.1 play only H.264, and overlook a tag that ends in CRLF.
        let line_end = if codecs.starts_with("av01") { "\r\n" } else { "\n" };
        text += &format!("{line_end}{name}.m3u8\n");
    }
    text
}

/// `segments` gives each one's duration, of which `target` is the longest.
pub fn media_playlist(name: &str, kind: Kind, target: Span, segments: impl Iterator<Item = Span>) -> String {
    let (tag, first, has_ended) = match kind {
        Kind::Vod => ("PLAYLIST-TYPE:VOD".into(), 0, true),
        Kind::Live { first, has_ended } => (format!("MEDIA-SEQUENCE:{first}"), first, has_ended),
    };
    let target = target.as_secs().round().max(1.0);
    let mut text =
        format!("{PREAMBLE}#EXT-X-TARGETDURATION:{target}\n#EXT-X-{tag}\n#EXT-X-MAP:URI=\"{name}-init.mp4\"\n");
    for (duration, number) in segments.zip(first..) {
        text += &format!("#EXTINF:{:.6},\n{name}-{number}.m4s\n", duration.as_secs());
    }
    text + if has_ended { "#EXT-X-ENDLIST\n" } else { "" }
}

/// Adds `token` to each URI, since a player drops the playlist's query when it follows one.
pub fn with_token(playlist: &str, token: &str) -> String {
    let signed = |uri: &str| format!("{uri}{}token={token}", if uri.contains('?') { '&' } else { '?' });
    let line = |line: &str| {
        let attribute = line.split_once(URI_ATTRIBUTE).and_then(|(tag, rest)| Some((tag, rest.split_once('"')?)));
        match attribute {
            Some((tag, (uri, rest))) => format!("{tag}{URI_ATTRIBUTE}{}\"{rest}\n", signed(uri)),
            None if line.is_empty() || line.starts_with('#') => format!("{line}\n"),
            None => signed(line) + "\n",
        }
    };
    playlist.split_terminator('\n').map(line).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn every_file_that_a_playlist_names_is_recognised(name in "[0-9]{3}p(-[0-9a-f]{8})?", first in 0..1u32 << 31, count in 0..5u32) {
            let two = Span::millis(2000);
            let text = media_playlist(&name, Kind::Live { first, has_ended: false }, two, (0..count).map(|_| two));
            let named = text.split(['\n', '"']).filter_map(File::parse);
            let expected = [File::Init].into_iter().chain((first..first + count).map(File::Segment));
            prop_assert_eq!(named.collect::<Vec<_>>(), expected.map(|file| (&*name, file)).collect::<Vec<_>>());
        }
    }

    #[test]
    fn every_uri_gets_the_token_and_nothing_else_changes() {
        let playlist = "#EXTM3U\n\n#EXT-X-MAP:URI=\"a.mp4\",X=\"y\"\n#EXTINF:2,\na-0.m4s?run=1\n";
        let signed = "#EXTM3U\n\n#EXT-X-MAP:URI=\"a.mp4?token=T\",X=\"y\"\n#EXTINF:2,\na-0.m4s?run=1&token=T\n";
        assert_eq!(with_token(playlist, "T"), signed);
    }
}
