//! A live feed whose top rendition is the publisher's own video, with its own keyframes and B frames.

use weir_engine::Preferences;
use weir_lab::measure::percentile;
use weir_lab::{Action, Link, LongGops, Loss, Media, Outcome, Publisher, Scenario, Viewer};
use weir_wire::{Bitrate, FrameRate, MediaTime, Span};

use crate::{at, link, run};

/// 720 lines at 2.5 Mbit/s, of which only the rungs up to 360 lines are encoded.
fn published(link: Link, (gop_frames, b_frames): (usize, usize), secs: f64) -> Scenario {
    let media = Media { encoded_rungs: 3, ..Media::up_to(720).published_by(Publisher::default()) };
    let mut source = LongGops::source(4, gop_frames);
    source.b_frames = b_frames;
    Scenario::new(link).media(media).alternates([source]).lasting(Span::secs(secs))
}

fn dump(outcome: &Outcome) -> String {
    outcome.whole().viewer(0).dump(Span::secs(0.5)).to_string()
}

#[test]
fn the_source_is_entered_at_a_keyframe_wherever_that_lies_and_no_frame_is_lost_from_then_on() {
    for shape in [(60, 0), (60, 2), (77, 0), (77, 3), (250, 2)] {
        let outcome = run(published(link(10_000, 40), shape, 30.0));
        let log = &outcome.viewers[0];
        assert!(log.first_moving_frame().unwrap() < Span::millis(400), "{shape:?}");
        let entered = log.shown.iter().position(|shown| shown.lines == 720).expect("the source was never shown");
        let waited = log.shown[entered].at - at(0.0);
        assert!(waited.as_secs() < 3.0 + shape.0 as f64 / 30.0, "{shape:?}: {waited:?}\n{}", dump(&outcome));
        assert!(log.shown[entered..].iter().all(|shown| shown.lines == 720), "{shape:?}\n{}", dump(&outcome));
        let settled = outcome.after(at(20.0)).viewer(0);
        assert!(settled.fps() > 29.5 && settled.audio_gaps() == Span::ZERO, "{shape:?}\n{}", dump(&outcome));
        assert_eq!(outcome.after(at(1.0)).viewer(0).frozen(), Span::ZERO, "{shape:?}\n{}", dump(&outcome));
    }
}

#[test]
fn a_collapse_in_a_long_gop_is_escaped_and_the_source_comes_back_with_the_link() {
    for secs in [12.0, 13.4, 15.7] {
        let link = link(8000, 40).then(at(secs), Bitrate::kbps(400)).then(at(30.0), Bitrate::kbps(8000));
        let outcome = run(published(link, (120, 2), 55.0));
        let heights = |from, to| outcome.between(at(from), at(to)).viewer(0).mean_height();
        assert_eq!((heights(10.0, 12.0), heights(50.0, 55.0)), (720.0, 720.0), "{secs}\n{}", dump(&outcome));
        let frozen = outcome.after(at(10.0)).viewer(0).frozen();
        assert!(frozen < Span::millis(1500), "{secs}: {frozen:?}\n{}", dump(&outcome));
        assert!(outcome.between(at(20.0), at(30.0)).viewer(0).fps() > 29.0, "{secs}\n{}", dump(&outcome));
    }
}

#[test]
fn a_collapse_usually_freezes_the_picture_for_about_half_a_second() {
    for (b_frames, most) in [(0, 500), (2, 600)] {
        // The worst of these moments is a keyframe's, when a whole window enters the queue at once.
        let troubles = (0..12).map(|phase| {
            let fall = 14.0 + f64::from(phase) / 6.0;
            let link = link(5500, 60).queue_bytes(60_000).then(at(fall), Bitrate::kbps(400));
            let outcome = run(published(link, (60, b_frames), fall + 4.0));
            assert_eq!(outcome.between(at(fall - 1.0), at(fall)).viewer(0).mean_height(), 720.0);
            let viewer = outcome.after(at(fall)).viewer(0);
            (viewer.frozen(), viewer.audio_gaps())
        });
        let (frozen, silent): (Vec<_>, Vec<_>) = troubles.unzip();
        let median = |spans: &[Span]| percentile(spans.iter().copied(), 0.5).unwrap();
        assert!(median(&frozen) < Span::millis(most), "{b_frames}: {frozen:?}");
        assert!(median(&silent) < Span::millis(1200), "{b_frames}: {silent:?}");
    }
}

#[test]
fn losses_and_outages_do_not_leave_a_viewer_waiting_for_a_far_keyframe() {
    for seed in 1..4 {
        let link = link(10_000, 100).loss(Loss::bursty(0.03, 3.0)).outage(at(20.0), Span::millis(700));
        let outcome = run(published(link, (250, 2), 40.0).seed(seed));
        let frozen = outcome.after(at(2.0)).viewer(0).frozen();
        assert!(frozen < Span::millis(1800), "{seed}: {frozen:?}\n{}", dump(&outcome));
    }
}

#[test]
fn a_viewer_who_goes_back_gets_the_source_there_too() {
    let viewer = Viewer::default().at(at(5.0), Action::Seek(MediaTime::secs(3.3)));
    let outcome = run(published(link(10_000, 40), (77, 2), 25.0).viewer(viewer));
    let behind = outcome.after(at(12.0)).viewer(0);
    assert!(behind.mean_height() == 720.0 && behind.fps() > 29.5, "{}", dump(&outcome));
}

#[test]
fn a_limit_on_the_frame_rate_is_met_from_the_rungs() {
    let preferences = Preferences { max_frame_rate: FrameRate::fps(15.0), ..Preferences::default() };
    let outcome = run(published(link(10_000, 40), (60, 2), 15.0).viewer(Viewer::default().preferences(preferences)));
    let viewer = outcome.after(at(5.0)).viewer(0);
    assert!((viewer.fps() - 15.0).abs() < 1.0 && viewer.mean_height() == 360.0, "{}", dump(&outcome));
}
