//! Writes HLS playlists (RFC 8216) from a title's plan, so they are whole from the start.

use weir_wire::Bitrate;

use super::variant::{SEGMENT_FRAGMENTS, Variant};
use crate::StoredTitle;
use crate::store::StoredTrack;

const PREAMBLE: &str = "#EXTM3U\n#EXT-X-VERSION:7\n#EXT-X-INDEPENDENT-SEGMENTS\n";
/// The most that the encoder lets a segment exceed its target by.
const PEAK_OVER_TARGET: f64 = 1.45;

pub(super) fn master(stored: &StoredTitle) -> String {
    let mut playlist = PREAMBLE.to_owned();
    for (number, variant) in Variant::all(stored).iter().enumerate() {
        let tracks = variant.tracks();
        let peak: u64 = tracks.iter().map(|track| peak_rate(track).as_bps()).sum();
        let mean: u64 = tracks.iter().map(|track| mean_rate(track).as_bps()).sum();
        let codecs = tracks.iter().map(|track| track.layout.codec.as_str()).collect::<Vec<_>>().join(",");
        playlist += &format!("#EXT-X-STREAM-INF:BANDWIDTH={peak},AVERAGE-BANDWIDTH={mean},CODECS=\"{codecs}\"");
        if let Some(rendition) = stored.plan.rungs.get(number) {
            let (width, height, fps) = (rendition.width, rendition.height, variant.main.layout.rate.fps());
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
    track.bytes(0..u32::MAX).map_or(track.layout.bitrate, |bytes| Bitrate::of(bytes as usize, track.layout.duration()))
}

/// As the RFC has it, a last segment of under half the usual length does not count: it is mostly keyframe.
fn peak_rate(track: &StoredTrack) -> Bitrate {
    let layout = &track.layout;
    let rates = (0..layout.fragment_count()).step_by(SEGMENT_FRAGMENTS as usize).filter_map(|first| {
        let duration = layout.time_before(first + SEGMENT_FRAGMENTS) - layout.time_before(first);
        let bytes = track.bytes(first..first + SEGMENT_FRAGMENTS);
        let rate = bytes.map_or(layout.bitrate * PEAK_OVER_TARGET, |bytes| Bitrate::of(bytes as usize, duration));
        (duration >= layout.time_before(1)).then_some(rate)
    });
    rates.fold(mean_rate(track), Bitrate::max)
}
