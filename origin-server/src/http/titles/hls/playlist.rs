//! Writes HLS playlists (RFC 8216) from the fragment tables.

use weir_wire::Bitrate;

use super::variant::{SEGMENT_FRAGMENTS, Variant};
use crate::StoredTitle;
use crate::store::StoredTrack;

const PREAMBLE: &str = "#EXTM3U\n#EXT-X-VERSION:7\n#EXT-X-INDEPENDENT-SEGMENTS\n";

pub(super) fn master(stored: &StoredTitle) -> String {
    let mut playlist = PREAMBLE.to_owned();
    for (number, variant) in Variant::all(stored).iter().enumerate() {
        let tracks = variant.tracks();
        let peak: u64 = tracks.iter().map(|track| peak_rate(track).as_bps()).sum();
        let mean: u64 = tracks.iter().map(|track| mean_rate(track).as_bps()).sum();
        let codecs = tracks.iter().map(|track| track.index.codec.as_str()).collect::<Vec<_>>().join(",");
        playlist += &format!("#EXT-X-STREAM-INF:BANDWIDTH={peak},AVERAGE-BANDWIDTH={mean},CODECS=\"{codecs}\"");
        if let Some(rendition) = stored.title().renditions.get(number) {
            let (width, height, fps) = (rendition.width, rendition.height, variant.main.rate.fps());
            playlist += &format!(",RESOLUTION={width}x{height},FRAME-RATE={fps:.3}");
        }
        playlist += &format!("\n{}.m3u8\n", variant.name());
    }
    playlist
}

pub(super) fn media(variant: &Variant) -> String {
    let name = variant.name();
    let target = variant.segment_duration(0).as_secs().round().max(1.0);
    let mut playlist = format!(
        "{PREAMBLE}#EXT-X-TARGETDURATION:{target}\n#EXT-X-PLAYLIST-TYPE:VOD\n#EXT-X-MAP:URI=\"{name}-init.mp4\"\n"
    );
    for number in 0..variant.segment_count() {
        playlist += &format!("#EXTINF:{:.6},\n{name}-{number}.m4s\n", variant.segment_duration(number).as_secs());
    }
    playlist + "#EXT-X-ENDLIST\n"
}

fn mean_rate(track: &StoredTrack) -> Bitrate {
    Bitrate::of(track.fragments.iter().map(|piece| piece.size as usize).sum(), track.duration())
}

/// As the RFC has it, a last segment of under half the usual length does not count: it is mostly keyframe.
fn peak_rate(track: &StoredTrack) -> Bitrate {
    let step = SEGMENT_FRAGMENTS as usize;
    let rates = track.fragments.chunks(step).zip((0..).step_by(step)).filter_map(|(pieces, first)| {
        let duration = track.time_before(first + SEGMENT_FRAGMENTS) - track.time_before(first);
        let bytes = pieces.iter().map(|piece| piece.size as usize).sum();
        (duration >= track.time_before(1)).then(|| Bitrate::of(bytes, duration))
    });
    rates.fold(mean_rate(track), Bitrate::max)
}
