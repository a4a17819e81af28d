//! What a stored title's playlists say.

use weir_media::hls::{self, Kind, SEGMENT_GOPS};
use weir_store::StoredTrack;
use weir_wire::Bitrate;

use super::variant::Variant;
use crate::titles::stored::StoredTitle;

/// The most that the encoder lets a segment exceed its target by.
const PEAK_OVER_TARGET: f64 = 1.45;

pub(super) fn master(title: &StoredTitle) -> String {
    let variants = Variant::all(title);
    hls::master_playlist(variants.iter().enumerate().map(|(number, variant)| hls::Variant {
        name: variant.name().into(),
        tracks: variant.tracks().map(|track| (&*track.layout.codec, mean_rate(track), peak_rate(track))).collect(),
        video: title.plan.rungs.get(number).map(|rung| (rung.width, rung.height, variant.main.layout.rate.fps())),
    }))
}

pub(super) fn media(variant: &Variant) -> String {
    let segments = (0..variant.segment_count()).map(|number| variant.segment_duration(number));
    hls::media_playlist(variant.name(), Kind::Vod, variant.segment_duration(0), segments)
}

fn mean_rate(track: &StoredTrack) -> Bitrate {
    track.bytes(0..u32::MAX).map_or(track.layout.bitrate, |bytes| Bitrate::of(bytes as usize, track.layout.duration()))
}

/// As the RFC has it, a last segment of under half the usual length does not count: it is mostly keyframe.
fn peak_rate(track: &StoredTrack) -> Bitrate {
    let layout = &track.layout;
    let rates = (0..layout.fragment_count()).step_by(SEGMENT_GOPS as usize).filter_map(|first| {
        let duration = layout.time_before(first + SEGMENT_GOPS) - layout.time_before(first);
        let bytes = track.bytes(first..first + SEGMENT_GOPS);
        let rate = bytes.map_or(layout.bitrate * PEAK_OVER_TARGET, |bytes| Bitrate::of(bytes as usize, duration));
        (duration >= layout.time_before(1)).then_some(rate)
    });
    rates.fold(mean_rate(track), Bitrate::max)
}
