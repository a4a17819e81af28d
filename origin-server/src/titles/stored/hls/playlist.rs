//! What a stored title's playlists say.

use weir_media::codec::VideoCodec;
use weir_media::hls::{self, Kind};
use weir_store::StoredTrack;
use weir_wire::Bitrate;

use super::variant::{Variant, fragments_in_segment, rung_of};
use crate::titles::stored::StoredTitle;

/// The most that the encoder lets a segment exceed its target by.
const PEAK_OVER_TARGET: f64 = 1.45;
/// A variant is listed only if it saves this share of the next one's bitrate.
const MIN_SAVING: f64 = 0.2;

/// H.264 comes first, from the efficient ladder once that is whole, and then AV1.
pub(super) fn master(title: &StoredTitle) -> String {
    let (all, [h264, av1]) =
        (Variant::all(title), VideoCodec::ALL.map(|codec| title.has_ladder(codec).then_some(codec)));
    let ladder = |codec: Option<VideoCodec>| {
        let rungs = all.iter().filter(|variant| variant.main.layout.id.ladder() == codec);
        if codec.is_some() { worth_listing(rungs) } else { rungs.collect() }
    };
    let listed = ladder(h264).into_iter().chain(av1.into_iter().flat_map(|av1| ladder(Some(av1))));
    hls::master_playlist(listed.map(|variant| hls::Variant {
        name: variant.name().into(),
        tracks: variant.tracks().map(|track| (&*track.layout.codec, mean_rate(track), peak_rate(track))).collect(),
        video:
            rung_of(title, &variant.main.layout).map(|rung| (rung.width, rung.height, variant.main.layout.rate.fps())),
    }))
}

/// Rungs that aim at a quality may cost much the same, as those of slides do.
fn worth_listing<'a>(rungs: impl DoubleEndedIterator<Item = &'a Variant>) -> Vec<&'a Variant> {
    let rate = |variant: &Variant| variant.tracks().fold(Bitrate::ZERO, |sum, track| sum + mean_rate(track));
    let mut listed = Vec::new();
    for variant in rungs.rev() {
        if listed.first().is_none_or(|&above| rate(variant) <= rate(above) * (1.0 - MIN_SAVING)) {
            listed.insert(0, variant);
        }
    }
    listed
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
    let (layout, count) = (&track.layout, fragments_in_segment(&track.layout));
    let rates = (0..layout.fragment_count()).step_by(count as usize).filter_map(|first| {
        let duration = layout.time_before(first + count) - layout.time_before(first);
        let bytes = track.bytes(first..first + count);
        let rate = bytes.map_or(layout.bitrate * PEAK_OVER_TARGET, |bytes| Bitrate::of(bytes as usize, duration));
        (duration * 2.0 >= layout.time_before(count)).then_some(rate)
    });
    rates.fold(mean_rate(track), Bitrate::max)
}
