//! HLS (RFC 8216): the names of a title's files, and its playlists.

mod master;

use bytes::Bytes;
use weir_wire::Span;

pub use self::master::{Alternative, Master, Variant, resolve};
use crate::mp4;

pub const PLAYLIST_TYPE: &str = "application/vnd.apple.mpegurl";
/// GOPs last about a second, and segments two.
pub const SEGMENT_GOPS: u32 = 2;
/// Ends the name of an I-frame stream, whose segments are one GOP each. Players scrub and wind with it.
pub const I_FRAMES: &str = "-iframes";
/// Starts the name of a variant without its audio.
pub const VIDEO_ALONE: &str = "video-";
const PREAMBLE: &str = "#EXTM3U\n#EXT-X-VERSION:7\n#EXT-X-INDEPENDENT-SEGMENTS\n";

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

/// Whether a media playlist may still change.
pub enum Kind {
    Vod,
    /// A sliding window, which starts at segment `first`. `date` is when that was live, as ISO 8601 writes it.
    Live {
        first: u32,
        date: String,
        has_ended: bool,
    },
}

/// `segments` gives each one's duration, of which `target` is the longest.
pub fn media_playlist(name: &str, kind: Kind, target: Span, segments: impl Iterator<Item = Span>) -> String {
    let (tag, first, has_ended) = match kind {
        Kind::Vod => ("PLAYLIST-TYPE:VOD".into(), 0, true),
        Kind::Live { first, date, has_ended } => {
            (format!("MEDIA-SEQUENCE:{first}\n#EXT-X-PROGRAM-DATE-TIME:{date}"), first, has_ended)
        }
    };
    let target = target.as_secs().round().max(1.0);
    let only = if name.ends_with(I_FRAMES) { "#EXT-X-I-FRAMES-ONLY\n" } else { "" };
    let mut text =
        format!("{PREAMBLE}#EXT-X-TARGETDURATION:{target}\n#EXT-X-{tag}\n{only}#EXT-X-MAP:URI=\"{name}-init.mp4\"\n");
    for (duration, number) in segments.zip(first..) {
        text += &format!("#EXTINF:{:.6},\n{name}-{number}.m4s\n", duration.as_secs());
    }
    text + if has_ended { "#EXT-X-ENDLIST\n" } else { "" }
}

/// The playlist of a whole WebVTT file, `NAME.vtt`, for a title of this duration.
pub fn subtitle_playlist(name: &str, duration: Span) -> String {
    let (seconds, target) = (duration.as_secs(), duration.as_secs().ceil().max(1.0));
    format!(
        "{PREAMBLE}#EXT-X-TARGETDURATION:{target}\n#EXT-X-PLAYLIST-TYPE:VOD\n#EXTINF:{seconds:.6},\n{name}.vtt\n#EXT-X-ENDLIST\n"
    )
}

/// WebVTT with the header that ties its times to the media's (RFC 8216, 3.5).
pub fn subtitle_segment(webvtt: &[u8]) -> Vec<u8> {
    let (signature, rest) = webvtt.split_at(webvtt.iter().position(|&byte| byte == b'\n').unwrap_or(webvtt.len()));
    [signature, b"\nX-TIMESTAMP-MAP=MPEGTS:0,LOCAL:00:00:00.000", rest].concat()
}

/// A segment of an I-frame stream: the keyframe of GOP number `gop`, lasting as long as the GOP. `fragments` start with it.
pub fn i_frame_segment(track: &mp4::Track, gop: u32, fragments: Vec<u8>) -> Option<Vec<u8>> {
    let keyframe = mp4::samples(&fragments).ok()?.into_iter().next()?;
    let packet = mp4::Packet { data: Bytes::from(fragments).slice(keyframe.bytes), shown: 0 };
    Some(track.uneven_gop(gop + 1, u64::from(gop) * u64::from(track.gop_frames?), &[packet]).ok()?.bytes)
}

/// Adds `parameter`, such as `token=…`, to each URI, since a player drops the playlist's query when it follows one.
pub fn with_parameter(playlist: &str, parameter: &str) -> String {
    let extended = |uri: &str| format!("{uri}{}{parameter}", if uri.contains('?') { '&' } else { '?' });
    let line = |line: &str| {
        if !line.is_empty() && !line.starts_with('#') {
            return extended(line) + "\n";
        }
        // Every other piece is a quoted string, which may hold anything but a quote.
        let mut pieces: Vec<_> = line.split('"').map(String::from).collect();
        if let Some(at) = (1..pieces.len()).step_by(2).find(|at| pieces[at - 1].ends_with("URI=")) {
            pieces[at] = extended(&pieces[at]);
        }
        pieces.join("\"") + "\n"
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
            let text = media_playlist(&name, Kind::Live { first, date: String::new(), has_ended: false }, two, (0..count).map(|_| two));
            let named = text.split(['\n', '"']).filter_map(File::parse);
            let expected = [File::Init].into_iter().chain((first..first + count).map(File::Segment));
            prop_assert_eq!(named.collect::<Vec<_>>(), expected.map(|file| (&*name, file)).collect::<Vec<_>>());
        }
    }

    #[test]
    fn every_uri_gets_the_token_and_nothing_else_changes() {
        let playlist = "#EXTM3U\n\n#EXT-X-MAP:URI=\"a.mp4\",X=\"y\"\n#EXTINF:2,\na-0.m4s?run=1\n";
        let signed = "#EXTM3U\n\n#EXT-X-MAP:URI=\"a.mp4?token=T\",X=\"y\"\n#EXTINF:2,\na-0.m4s?run=1&token=T\n";
        assert_eq!(with_parameter(playlist, "token=T"), signed);
    }
}
