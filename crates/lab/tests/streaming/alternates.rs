//! Encodings with their own codec and keyframes: the efficient ladders, and the source.

use weir_engine::Preferences;
use weir_lab::{Action, DecoderSpeed, Link, LongGops, Loss, Media, Outcome, Scenario, Viewer};
use weir_wire::{Bitrate, FIRST_ALTERNATE, FrameRate, MediaTime, Span};

use crate::{at, link, run, watch};

/// The encodings that [`efficient`] gives to 720 lines.
const TOP_H264: u8 = FIRST_ALTERNATE + 4;
const TOP_AV1: u8 = FIRST_ALTERNATE + 9;

fn efficient(link: Link, secs: f64) -> Scenario {
    watch(link, secs).alternates((0..5).map(LongGops::h264)).alternates((0..5).map(LongGops::av1))
}

/// A 1080-line file with a keyframe every 250 frames, of which only the rungs up to 360 lines are encoded.
fn unprepared(link: Link, secs: f64) -> Scenario {
    let media = Media { encoded_rungs: 3, ..Media::default() };
    watch(link, secs).media(media).alternates([LongGops::source(5, 250)])
}

fn assert_every_frame_is_shown(outcome: &Outcome) {
    for pair in outcome.viewers[0].shown.windows(2) {
        let step = (pair[1].time - pair[0].time).as_secs() * 30.0;
        assert!((step - 1.0).abs() < 0.01, "{pair:?}\n{}", outcome.whole().viewer(0).dump(Span::secs(1.0)));
    }
}

fn encodings_sent_after(outcome: &Outcome, secs: f64) -> Vec<u8> {
    let sent = outcome.viewers[0].sent.iter().filter(|frame| frame.at > at(secs));
    let mut encodings: Vec<_> = sent.map(|frame| frame.rendition).collect();
    encodings.dedup();
    encodings
}

#[test]
fn av1_shows_more_lines_on_the_same_link_and_starts_as_soon() {
    for kbps in [400, 800, 1500] {
        let [plain, av1] = [watch(link(kbps, 100), 60.0), efficient(link(kbps, 100), 60.0)].map(run);
        let [before, after] = [&plain, &av1].map(|outcome| outcome.whole().viewer(0).mean_height());
        assert!(after > 1.35 * before, "{kbps}: {before} {after}\n{}", av1.whole().viewer(0).dump(Span::secs(1.0)));
        let [before, after] = [&plain, &av1].map(|outcome| outcome.viewers[0].first_moving_frame().unwrap());
        assert!(after <= before + Span::millis(20), "{kbps}: {before:?} {after:?}");
        assert_every_frame_is_shown(&av1);
    }
}

#[test]
fn a_link_that_swings_and_loses_packets_costs_no_frame_at_any_switch() {
    for seed in 1..6 {
        let steps = [(10.0, 500), (25.0, 9000), (45.0, 900), (70.0, 3000)].into_iter();
        let link = link(3000, 60).loss(Loss::random(0.02));
        let link = steps.fold(link, |link, (secs, kbps)| link.then(at(secs), Bitrate::kbps(kbps)));
        let media = Media::default();
        let outcome = run(efficient(link, 90.0).media(media).alternates([LongGops::source(5, 77)]).seed(seed));
        assert!(encodings_sent_after(&outcome, 0.0).contains(&(TOP_AV1 + 1)), "the source was never sent");
        assert_every_frame_is_shown(&outcome);
    }
}

#[test]
fn a_collapse_in_the_middle_of_a_long_gop_is_escaped_without_a_freeze() {
    for secs in [3.0, 4.5, 6.0, 9.0] {
        let outcome = run(unprepared(link(8000, 60).then(at(secs), Bitrate::kbps(400)), 40.0));
        let viewer = outcome.whole().viewer(0);
        assert!(viewer.log.shown.iter().any(|shown| shown.lines == 1080), "{secs}: the source was never shown");
        assert_eq!(viewer.frozen(), Span::ZERO, "{secs}\n{}", viewer.dump(Span::secs(0.5)));
    }
}

#[test]
fn what_was_sent_at_the_lowest_rung_in_a_short_dip_is_mended_before_it_is_shown() {
    for secs in [20.0, 21.0, 22.0, 23.0] {
        let dip = link(1100, 100).then(at(secs), Bitrate::kbps(150)).then(at(secs + 3.0), Bitrate::kbps(1100));
        let outcome = run(efficient(dip, 60.0).media(Media::up_to(720)));
        let lowest = outcome.after(at(10.0)).viewer(0).shown().iter().map(|shown| shown.lines).min();
        assert!(lowest > Some(144), "{secs}: {lowest:?}\n{}", outcome.whole().viewer(0).dump(Span::secs(1.0)));
        assert_every_frame_is_shown(&outcome);
    }
}

#[test]
fn the_source_is_shown_within_three_seconds_though_its_next_keyframe_is_at_eight() {
    for (kbps, rtt) in [(100_000, 2), (20_000, 40)] {
        let outcome = run(unprepared(link(kbps, rtt), 20.0));
        let shown = &outcome.viewers[0].shown;
        let last_lower = shown.iter().rfind(|shown| shown.lines < 1080).map(|shown| shown.at);
        assert!(
            last_lower < Some(at(3.0)),
            "{kbps}: {last_lower:?}\n{}",
            outcome.whole().viewer(0).dump(Span::secs(0.5))
        );
        assert_every_frame_is_shown(&outcome);
    }
}

#[test]
fn a_seek_into_a_long_gop_lands_on_its_frame_as_soon_as_without_it() {
    for target in [100.5, 102.0, 107.9, 108.4] {
        let viewer = || Viewer::default().at(at(5.0), Action::Seek(MediaTime::secs(target)));
        let first = |scenario: Scenario| {
            let outcome = run(scenario.viewer(viewer()));
            let shown = outcome.viewers[0].shown.iter().filter(|shown| shown.time > MediaTime::secs(50.0));
            shown.map(|shown| (shown.time, shown.at)).take(2).collect::<Vec<_>>()
        };
        let plain = first(watch(link(5000, 40), 10.0));
        for long in [efficient(link(5000, 40), 10.0), unprepared(link(5000, 40), 10.0)].map(first) {
            assert!((long[0].0.as_secs() - target).abs() < 0.001, "{target}: {long:?}");
            assert!(long[1].1 < plain[1].1 + Span::millis(60), "{target}: {long:?} {plain:?}");
        }
    }
}

#[test]
fn a_paused_frame_sharpens_to_the_source_from_a_keyframe_long_before_it() {
    let viewer = Viewer::default().at(at(2.0), Action::Pause).at(at(3.0), Action::Seek(MediaTime::secs(106.5)));
    let outcome = run(unprepared(link(100_000, 10), 10.0).viewer(viewer));
    let last = outcome.viewers[0].shown.last().unwrap();
    assert_eq!((last.time, last.lines), (MediaTime::secs(106.5), 1080));
}

#[test]
fn a_decoder_that_is_too_slow_for_av1_gets_h264_of_the_same_size() {
    let ladders = (0..5).map(LongGops::h264).chain((0..5).map(|rung| LongGops::av1(rung).decoding(3.0)));
    let viewer = Viewer::default().decoder(DecoderSpeed::fps_at(70.0, 720));
    let outcome = run(watch(link(10_000, 40), 60.0).alternates(ladders).viewer(viewer));
    assert!(encodings_sent_after(&outcome, 0.0).contains(&TOP_AV1));
    assert_eq!(encodings_sent_after(&outcome, 25.0), [TOP_H264]);
    let settled = outcome.after(at(15.0)).viewer(0);
    assert!(
        settled.mean_height() == 720.0 && settled.fps() > 29.5,
        "{}",
        outcome.whole().viewer(0).dump(Span::secs(1.0))
    );
}

#[test]
fn a_limit_on_the_frame_rate_is_met_from_the_grid() {
    let preferences = Preferences { max_frame_rate: FrameRate::fps(15.0), ..Preferences::default() };
    let outcome = run(efficient(link(10_000, 40), 20.0).viewer(Viewer::default().preferences(preferences)));
    assert!((outcome.after(at(5.0)).viewer(0).fps() - 15.0).abs() < 0.5);
}
