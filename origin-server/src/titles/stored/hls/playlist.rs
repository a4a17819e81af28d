//! What a stored title's playlists say.

use weir_media::codec::VideoCodec;
use weir_media::hls::{self, Alternative, I_FRAMES, Kind, Master};
use weir_media::{Layout, TrackId};
use weir_store::StoredTrack;
use weir_wire::Bitrate;

use super::SUBTITLES;
use super::variant::{Variant, fragments_in_segment, rung_of};
use crate::titles::description::{Description, Track};
use crate::titles::stored::StoredTitle;

/// The most that the encoder lets a segment exceed its target by.
const PEAK_OVER_TARGET: f64 = 1.45;
/// A variant is listed only if it saves this share of the next one's bitrate.
const MIN_SAVING: f64 = 0.2;

/// H.264 comes first, from the efficient ladder once that is whole, and then AV1. They hold audio track `number`.
pub(super) fn master(title: &StoredTitle, described: Description, number: u8) -> String {
    let (all, [h264, av1]) =
        (Variant::all(title, number), VideoCodec::ALL.map(|codec| title.has_ladder(codec).then_some(codec)));
    let ladder = |codec: Option<VideoCodec>| {
        let rungs = all.iter().filter(|variant| variant.main.layout.id.ladder() == codec);
        if codec.is_some() { worth_listing(rungs) } else { rungs.collect() }
    };
    let size = |layout: &Layout| rung_of(title, layout).map(|rung| (rung.width, rung.height, layout.rate.fps()));
    let listed = ladder(h264).into_iter().chain(av1.into_iter().flat_map(|av1| ladder(Some(av1))));
    let variants = listed.map(|variant| hls::Variant {
        name: variant.name(title),
        tracks: variant.tracks().map(|track| rates(track, fragments_in_segment(&track.layout))).collect(),
        video: size(&variant.main.layout),
    });
    // A keyframe's size is not known without reading it, but it is no larger than its GOP.
    let i_frames = title.tracks.iter().filter(|track| track.layout.is_video()).map(|track| hls::Variant {
        name: format!("{}{I_FRAMES}", track.layout.name),
        tracks: vec![rates(track, 1)],
        video: size(&track.layout),
    });
    let subtitles = described
        .subtitles
        .into_iter()
        .enumerate()
        .map(|(number, track)| Alternative { name: Some(format!("{SUBTITLES}{number}")), ..alternative(track) });
    let audio = if number == 0 { audio_group(title, described.audio_tracks) } else { Vec::new() };
    Master { variants: variants.collect(), i_frames: i_frames.collect(), audio, subtitles: subtitles.collect() }
        .to_string()
}

/// The tracks in AAC, since a player refuses a variant for any codec in its group. One track alone needs no group.
fn audio_group(title: &StoredTitle, tracks: Vec<Track>) -> Vec<Alternative> {
    let listed = tracks.into_iter().zip(&title.plan.media.audio).zip(0..).filter_map(|((track, stream), number)| {
        let stored = title.track(TrackId::Aac(number))?;
        Some(Alternative {
            name: (number > 0 || !title.plan.rungs.is_empty()).then(|| stored.layout.name.clone()),
            is_default: number == 0,
            audio: Some((stream.channels(), peak_rate(stored, fragments_in_segment(&stored.layout)))),
            ..alternative(track)
        })
    });
    Some(listed.collect::<Vec<_>>()).filter(|group| group.len() > 1).unwrap_or_default()
}

fn alternative(track: Track) -> Alternative {
    let flags = track.flags.unwrap_or_default();
    Alternative {
        label: track.label,
        language: track.language,
        is_default: flags.default,
        is_forced: flags.forced,
        is_captions: flags.captions,
        ..Alternative::default()
    }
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

pub(super) fn media(variant: &Variant, name: &str) -> String {
    let segments = (0..variant.segment_count()).map(|number| variant.segment_duration(number));
    hls::media_playlist(name, Kind::Vod, variant.segment_duration(0), segments)
}

pub(super) fn i_frames(layout: &Layout) -> String {
    let gops = (0..layout.fragment_count()).map(|gop| layout.time_before(gop + 1) - layout.time_before(gop));
    hls::media_playlist(&format!("{}{I_FRAMES}", layout.name), Kind::Vod, layout.time_before(1), gops)
}

/// With segments of `count` fragments.
fn rates(track: &StoredTrack, count: u32) -> (&str, Bitrate, Bitrate) {
    (&track.layout.codec, mean_rate(track), peak_rate(track, count))
}

fn mean_rate(track: &StoredTrack) -> Bitrate {
    track.bytes(0..u32::MAX).map_or(track.layout.bitrate, |bytes| Bitrate::of(bytes as usize, track.layout.duration()))
}

/// As the RFC has it, a last segment of under half the usual length does not count: it is mostly keyframe.
fn peak_rate(track: &StoredTrack, count: u32) -> Bitrate {
    let layout = &track.layout;
    let rates = (0..layout.fragment_count()).step_by(count as usize).filter_map(|first| {
        let duration = layout.time_before(first + count) - layout.time_before(first);
        let bytes = track.bytes(first..first + count);
        let rate = bytes.map_or(layout.bitrate * PEAK_OVER_TARGET, |bytes| Bitrate::of(bytes as usize, duration));
        (duration * 2.0 >= layout.time_before(count)).then_some(rate)
    });
    rates.fold(mean_rate(track), Bitrate::max)
}
