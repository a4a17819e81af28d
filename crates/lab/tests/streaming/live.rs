//! A live feed: latency at its edge, and going back in it. Latencies count from the origin, whose encoder takes 30 ms.

use weir_engine::{Config, Event, Fec, Preferences};
use weir_lab::{Action, Link, Loss, Media, Outcome, Publisher, Scenario, Viewer};
use weir_wire::{Bitrate, MediaTime, Span, Speed};

use crate::{at, link, run};

fn feed(publisher: Publisher) -> Media {
    Media::up_to(480).published_by(publisher)
}

fn live(link: Link, secs: f64) -> Scenario {
    Scenario::new(link).media(feed(Publisher::default())).lasting(Span::secs(secs))
}

/// The longest latency from `from` on, in milliseconds, after checking that the picture runs.
fn worst_latency(outcome: &Outcome, from: f64) -> i64 {
    let viewer = outcome.after(at(from)).viewer(0);
    assert!(viewer.fps() > 29.0, "{viewer}");
    viewer.latencies().last().unwrap().as_micros() / 1000
}

#[test]
fn a_viewer_joins_at_once_and_stays_near_the_edge() {
    let outcome = run(live(link(10_000, 40), 30.0));
    let viewer = outcome.after(at(4.0)).viewer(0);
    assert!(viewer.log.first_moving_frame().unwrap() < Span::millis(400), "{viewer}");
    assert!(worst_latency(&outcome, 4.0) < 160);
    assert_eq!((viewer.mean_height(), viewer.audio_gaps()), (480.0, Span::ZERO));
    let told = viewer.samples().last().unwrap().receiver.live.unwrap();
    assert!(
        told.following && (told.latency - *viewer.latencies().last().unwrap()).abs() < Span::millis(40),
        "{told:?}"
    );
}

#[test]
fn audio_only_and_video_only_feeds_are_followed_too() {
    let silent = run(live(link(5000, 40), 10.0).media(feed(Publisher::default()).silent()));
    assert!(worst_latency(&silent, 4.0) < 170);
    let radio = run(live(link(5000, 40), 10.0).media(Media { ladder: Vec::new(), ..feed(Publisher::default()) }));
    let viewer = radio.after(at(2.0)).viewer(0);
    assert_eq!(viewer.audio_gaps(), Span::ZERO);
    assert!(viewer.samples().last().unwrap().receiver.live.unwrap().latency < Span::millis(160));
}

#[test]
fn a_target_is_held_from_the_start() {
    let outcome = run(live(link(5000, 40), 10.0).viewer(Viewer::default().latency_target(Span::secs(3.0))));
    let latencies = outcome.after(at(3.0)).viewer(0).latencies();
    assert!(outcome.viewers[0].first_moving_frame().unwrap() < Span::millis(600));
    assert!(latencies[0] > Span::millis(2950) && worst_latency(&outcome, 3.0) < 3050, "{latencies:?}");
}

#[test]
fn a_drifting_publisher_adds_no_latency_and_no_audio_gap() {
    for drift_ppm in [-3000.0, 3000.0] {
        let media = Media::up_to(144).published_by(Publisher { drift_ppm, ..Publisher::default() });
        let outcome = run(live(link(2000, 40), 120.0).media(media));
        assert!(worst_latency(&outcome, 4.0) < 170, "{drift_ppm}");
        assert_eq!(outcome.after(at(4.0)).viewer(0).audio_gaps(), Span::ZERO, "{drift_ppm}");
    }
}

#[test]
fn parity_keeps_frames_on_time_where_a_resend_is_too_late() {
    for loss in [Loss::random(0.05), Loss::bursty(0.05, 3.0)] {
        let on_time = |fec, seed| {
            let viewer = Viewer::default().latency_target(Span::millis(350));
            let scenario = live(link(5000, 200).loss(loss), 45.0).config(Config { fec, ..Config::default() });
            run(scenario.viewer(viewer).seed(seed)).after(at(5.0)).viewer(0).on_time(Span::millis(400))
        };
        let [with, without] = [Fec::Auto, Fec::Off].map(|fec| [1, 2, 3, 4, 5].map(|seed| on_time(fec, seed)));
        let late = |shares: [f64; 5]| shares.iter().map(|share| 1.0 - share).sum::<f64>();
        let figures = format!("{loss:?}: {with:?} with parity, {without:?} without");
        // About one seed in twenty meets a burst that leaves it under 97%, so the bound is on their mean.
        assert!(late(with) / 5.0 <= 0.03, "{figures}");
        // Without parity 93 to 97% are on time, depending on the seed, so a fixed bound on that would test the seed.
        // What parity must do is remove at least half of the late frames.
        assert!(late(with) < late(without) / 2.0, "{figures}");
    }
}

#[test]
fn an_outage_is_told_and_leaves_no_latency_behind() {
    for length in [3.0, 10.0] {
        let outcome = run(live(link(10_000, 40).outage(at(8.0), Span::secs(length)), 17.0 + length));
        assert!(worst_latency(&outcome, 11.0 + length) < 180, "{length}");
        let events: Vec<_> = outcome.viewers[0].events.iter().map(|event| &event.1).collect();
        assert!(events.contains(&&Event::Waiting) && events.last() == Some(&&Event::Playing), "{events:?}");
    }
}

#[test]
fn a_link_that_narrows_costs_resolution_and_not_latency() {
    let outcome = run(live(link(5000, 60).then(at(8.0), Bitrate::kbps(500)), 30.0));
    assert!(worst_latency(&outcome, 14.0) < 450);
    assert!(outcome.after(at(14.0)).viewer(0).mean_height() <= 240.0);
}

#[test]
fn a_publisher_that_stalls_is_joined_again() {
    let media = feed(Publisher { stall: at(6.0)..at(8.0), ..Publisher::default() });
    // The publisher resumes at 8 s, which leaves the player 4 s to recover.
    assert!(worst_latency(&run(live(link(5000, 40), 22.0).media(media)), 12.0) < 200);
}

#[test]
fn a_feed_that_stops_is_played_to_its_last_frame() {
    let outcome = run(live(link(5000, 40), 8.0).media(feed(Publisher::default()).lasting(Span::secs(15.5))));
    let log = &outcome.viewers[0];
    assert_eq!(log.events.last().unwrap().1, Event::Ended);
    assert!(log.shown.last().unwrap().time > MediaTime::secs(15.45));
}

#[test]
fn a_viewer_pauses_goes_back_and_returns() {
    let viewer = Viewer::default()
        .at(at(4.0), Action::Pause)
        .at(at(7.0), Action::Play)
        .at(at(11.0), Action::Seek(MediaTime::secs(2.0)))
        .at(at(15.0), Action::Seek(MediaTime::MAX));
    let outcome = run(live(link(5000, 40), 22.0).viewer(viewer));
    let latency = |from, to| outcome.between(at(from), at(to)).viewer(0).latencies()[0].as_secs();
    assert!((3.0..3.4).contains(&latency(7.5, 11.0)), "{}", latency(7.5, 11.0));
    assert_eq!(outcome.after(at(11.01)).viewer(0).shown()[0].time, MediaTime::secs(2.0));
    assert!(worst_latency(&outcome, 18.0) < 200);
}

#[test]
fn playing_fast_meets_the_edge_and_stays_there() {
    let viewer = Viewer::default().starting_from(MediaTime::secs(1.0)).at(at(1.0), Action::Speed(Speed::times(4.0)));
    assert!(worst_latency(&run(live(link(10_000, 40), 14.0).viewer(viewer)), 9.0) < 200);
}

#[test]
fn after_a_pause_longer_than_the_window_the_buffer_plays_and_then_the_window() {
    let media = feed(Publisher { window: Span::secs(8.0), ..Publisher::default() });
    let small = Preferences { buffer: Span::secs(4.0), ..Preferences::default() };
    let viewer = Viewer::default().preferences(small).at(at(2.0), Action::Pause).at(at(20.0), Action::Play);
    let outcome = run(live(link(5000, 40), 34.0).media(media).viewer(viewer));
    assert!((5000..9000).contains(&worst_latency(&outcome, 30.0)));
}

#[test]
fn a_new_connection_returns_to_the_same_place() {
    let at_edge = run(live(link(5000, 40), 12.0).viewer(Viewer::default().at(at(5.0), Action::Reconnect)));
    assert!(worst_latency(&at_edge, 8.0) < 200);
    let behind = Viewer::default().starting_from(MediaTime::secs(1.0)).at(at(5.0), Action::Reconnect);
    assert!((9400..10_500).contains(&worst_latency(&run(live(link(5000, 40), 12.0).viewer(behind)), 8.0)));
}
