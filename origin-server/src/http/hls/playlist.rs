//! Writes HLS playlists (RFC 8216) from the fragment tables.

use weir_wire::{Bitrate, Span};

use crate::StoredTitle;
use crate::store::{Piece, StoredTrack};

/// Fragments last about a second, and segments two.
const SEGMENT_FRAGMENTS: usize = 2;
const PREAMBLE: &str = "#EXTM3U\n#EXT-X-VERSION:7\n#EXT-X-INDEPENDENT-SEGMENTS\n";

/// What a track's playlist and segments are named after, such as `360p` or `aac`.
pub(super) fn name(track: &StoredTrack) -> &str {
    track.index.file.trim_end_matches(".mp4")
}

pub(super) fn segment(track: &StoredTrack, number: usize) -> Option<&[Piece]> {
    track.fragments.chunks(SEGMENT_FRAGMENTS).nth(number)
}

pub(super) fn master(stored: &StoredTitle) -> String {
    let title = stored.title();
    let mut playlist = PREAMBLE.to_owned();
    let sound = stored.aac.as_deref();
    if let Some((aac, audio)) = sound.zip(title.audio.as_ref()) {
        if stored.renditions.is_empty() {
            return playlist + &variant(aac, None, "");
        }
        playlist += &format!(
            "#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"aac\",NAME=\"Sound\",DEFAULT=YES,AUTOSELECT=YES,CHANNELS=\"{}\",\
             URI=\"{}.m3u8\"\n",
            audio.channels,
            name(aac)
        );
    }
    let group = if sound.is_some() { ",AUDIO=\"aac\"" } else { "" };
    for (track, rendition) in stored.renditions.iter().zip(&title.renditions) {
        let (width, height, fps) = (rendition.width, rendition.height, track.rate.fps());
        playlist += &variant(track, sound, &format!(",RESOLUTION={width}x{height},FRAME-RATE={fps:.3}{group}"));
    }
    playlist
}

pub(super) fn media(track: &StoredTrack) -> String {
    let name = name(track);
    let target = segments(track).map(|(duration, _)| duration.as_secs().round() as u64).fold(1, u64::max);
    let mut playlist = format!(
        "{PREAMBLE}#EXT-X-TARGETDURATION:{target}\n#EXT-X-PLAYLIST-TYPE:VOD\n#EXT-X-MAP:URI=\"{name}-init.mp4\"\n"
    );
    for (number, (duration, _)) in segments(track).enumerate() {
        playlist += &format!("#EXTINF:{:.6},\n{name}-{number}.m4s\n", duration.as_secs());
    }
    playlist + "#EXT-X-ENDLIST\n"
}

fn variant(main: &StoredTrack, sound: Option<&StoredTrack>, attributes: &str) -> String {
    let tracks = || [main].into_iter().chain(sound);
    let peak: u64 = tracks().map(|track| peak_rate(track).as_bps()).sum();
    let mean: u64 = tracks().map(|track| mean_rate(track).as_bps()).sum();
    let codecs = tracks().map(|track| track.index.codec.as_str()).collect::<Vec<_>>().join(",");
    let name = name(main);
    format!(
        "#EXT-X-STREAM-INF:BANDWIDTH={peak},AVERAGE-BANDWIDTH={mean},CODECS=\"{codecs}\"{attributes}\n{name}.m3u8\n"
    )
}

/// Each segment's duration and size.
fn segments(track: &StoredTrack) -> impl Iterator<Item = (Span, usize)> {
    track.fragments.chunks(SEGMENT_FRAGMENTS).zip((0..).step_by(SEGMENT_FRAGMENTS)).map(|(pieces, first)| {
        let duration = track.time_before(first + pieces.len() as u32) - track.time_before(first);
        (duration, pieces.iter().map(|piece| piece.size as usize).sum())
    })
}

fn mean_rate(track: &StoredTrack) -> Bitrate {
    Bitrate::of(segments(track).map(|(_, bytes)| bytes).sum(), track.duration())
}

/// As the RFC has it, a last segment of under half the usual length does not count: it is mostly keyframe.
fn peak_rate(track: &StoredTrack) -> Bitrate {
    let counted = segments(track).filter(|&(duration, _)| duration >= track.time_before(1));
    counted.map(|(duration, bytes)| Bitrate::of(bytes, duration)).fold(mean_rate(track), Bitrate::max)
}
