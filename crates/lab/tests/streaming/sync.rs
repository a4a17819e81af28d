use weir_engine::{Config, Preferences};
use weir_lab::{Media, Outcome, Viewer};
use weir_wire::{Bitrate, Span, Speed};

use crate::{at, link, low_latency, run, watch};

/// 0.4%, in parts per million.
const DRIFT: f64 = 4000.0;

fn ten_minutes(viewer: Viewer, sync: bool) -> Outcome {
    let mut config = Config::default();
    config.loops.sync = sync;
    let media = Media::up_to(144).lasting(Span::secs(700.0));
    run(watch(link(2000, 40), 600.0).media(media).config(config).viewer(viewer))
}

#[test]
fn without_sync_a_fast_player_empties_its_buffer() {
    for viewer in [low_latency(), Viewer::default()] {
        let outcome = ten_minutes(viewer.drift_ppm(DRIFT), false);
        assert_eq!(outcome.between(at(2.0), at(10.0)).viewer(0).frozen(), Span::ZERO);
        let later = outcome.after(at(10.0)).viewer(0);
        assert!(later.buffered().start == Span::ZERO && later.frozen() > Span::secs(1.0), "{later}");
    }
}

#[test]
fn without_sync_a_slow_player_fills_all_two_seconds_of_its_buffer() {
    let outcome = ten_minutes(low_latency().drift_ppm(-DRIFT), false);
    assert!(outcome.after(at(570.0)).viewer(0).buffered().end >= Span::secs(2.0), "{}", outcome.whole());
}

#[test]
fn a_jitter_sized_buffer_stays_small_and_learns_the_drift() {
    for drift in [DRIFT, -DRIFT] {
        let outcome = ten_minutes(low_latency().drift_ppm(drift), true);
        let viewer = outcome.after(at(5.0)).viewer(0);
        let level = viewer.buffered();
        assert!(level.start > Span::millis(50) && level.end < Span::millis(400), "{drift}: {level:?}");
        assert_eq!(viewer.frozen() + viewer.audio_gaps(), Span::ZERO, "{viewer}");
        let learnt = (viewer.samples().last().unwrap().receiver.steer.rate.factor() - 1.0) * 1e6;
        assert!((learnt - drift).abs() < DRIFT / 4.0, "{learnt} ppm for {drift}");
    }
}

#[test]
fn a_deep_buffer_stays_between_its_thresholds_under_drift() {
    for drift in [DRIFT, -DRIFT] {
        let outcome = ten_minutes(Viewer::default().drift_ppm(drift), true);
        let viewer = outcome.after(at(20.0)).viewer(0);
        let level = viewer.buffered();
        assert!(level.start > Span::secs(24.0) && level.end < Span::secs(41.0), "{drift}: {level:?}");
        assert_eq!(viewer.frozen() + viewer.audio_gaps(), Span::ZERO, "{viewer}");
    }
}

#[test]
fn a_deep_buffer_asks_for_all_three_rates() {
    // Drift of 5% reaches the high threshold in minutes, not hours.
    let outcome = ten_minutes(Viewer::default().drift_ppm(-50_000.0), true);
    let mut rates: Vec<_> =
        outcome.after(at(1.0)).viewer(0).samples().iter().map(|it| it.receiver.steer.rate).collect();
    rates.dedup();
    assert_eq!(rates[..4], [4.0, 1.0, 0.5, 1.0].map(Speed::times));
}

#[test]
fn the_deficit_check_names_the_links_rate_while_the_link_is_too_slow() {
    let dip = link(2000, 40).then(at(2.0), Bitrate::kbps(150)).then(at(20.0), Bitrate::kbps(2000));
    let outcome = run(watch(dip, 30.0));
    let reported = |secs| outcome.after(at(secs)).viewer(0).samples()[0].receiver.wanted.delivery;
    assert_eq!([reported(1.5), reported(29.0)], [None, None]);
    assert!(reported(18.0).is_some_and(|rate| (0.6..1.2).contains(&(rate / Bitrate::kbps(150)))));
}

#[test]
fn the_target_follows_the_jitter() {
    let target = |jitter| {
        let scenario = watch(link(5000, 40).jitter(jitter), 60.0).media(Media::up_to(240)).viewer(low_latency());
        let outcomes = [1, 2, 3, 4].map(|seed| run(scenario.clone().seed(seed)));
        let viewers = outcomes.each_ref().map(|outcome| outcome.after(at(10.0)).viewer(0));
        let fps = viewers.map(|viewer| viewer.fps());
        assert!(fps.iter().sum::<f64>() / 4.0 >= 28.5, "{fps:?}");
        viewers[0].samples().iter().map(|sample| sample.receiver.target).max().unwrap()
    };
    assert!(target(Span::millis(250)) > target(Span::ZERO) * 1.4);
}

#[test]
fn the_viewer_sets_the_depth_of_a_deep_buffer() {
    let preferences = Preferences { buffer: Span::secs(6.0), ..Preferences::default() };
    let outcome = run(watch(link(10_000, 40), 40.0).viewer(Viewer::default().preferences(preferences)));
    let level = outcome.after(at(10.0)).viewer(0).buffered();
    assert!(level.start > Span::secs(4.5) && level.end < Span::secs(8.5), "{level:?}");
}
