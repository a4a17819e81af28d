//! Who chooses the rendition, and the insurance against outages.

use weir_lab::{Action, Link, LongGops, Loss, Outcome, Viewer};
use weir_wire::{Bitrate, Choices, Decision, Replacement, Span};

use crate::{at, link, run, watch};

/// 2.2 Mbit/s, but half that for one second in five.
fn unsteady() -> Link {
    let dip =
        |link: Link, second| link.then(at(second), Bitrate::kbps(1100)).then(at(second + 1.0), Bitrate::kbps(2200));
    (1..60).map(|number| 5.0 * f64::from(number)).fold(link(2200, 80), dip)
}

fn tunnel() -> Link {
    unsteady().outage(at(90.0), Span::secs(80.0))
}

fn heights(outcome: &Outcome, from: f64, to: f64) -> Vec<u16> {
    let mut heights: Vec<_> = outcome.between(at(from), at(to)).viewer(0).shown().iter().map(|it| it.lines).collect();
    heights.dedup();
    heights
}

fn ask_for(choices: &mut Choices, rendition: u8, replacement: Option<Replacement>) {
    choices.decision = Some(Decision { rendition, is_thinned: false, replacement });
}

#[test]
fn the_origin_sends_what_the_player_asks_for_and_not_what_it_would_choose() {
    let shown = |viewer| heights(&run(watch(link(10_000, 40), 12.0).viewer(viewer)), 3.0, 12.0);
    assert_eq!(shown(Viewer::default()), [720]);
    assert_eq!(shown(Viewer::default().tampering(|choices| ask_for(choices, 1, None))), [240]);
}

#[test]
fn a_replacement_is_sent_once_however_often_it_is_asked_for() {
    const SIXTH_TO_NINTH: Replacement = Replacement { from: 6, to: 9, over: 1, rendition: 3, is_urgent: true };
    let viewer = Viewer::default().tampering(|choices| ask_for(choices, 1, Some(SIXTH_TO_NINTH)));
    let outcome = run(watch(link(10_000, 40), 12.0).viewer(viewer));
    assert_eq!(heights(&outcome, 3.0, 12.0), [240, 480, 240]);
    assert_eq!(outcome.viewers[0].sent.iter().filter(|frame| frame.rendition == 3).count(), 3 * 30);
}

#[test]
fn the_origin_steps_down_from_what_would_be_late() {
    let viewer = Viewer::default().tampering(|choices| ask_for(choices, 4, None));
    let outcome = run(watch(link(5000, 60).then(at(5.0), Bitrate::kbps(800)), 60.0).viewer(viewer));
    let viewer = outcome.after(at(30.0)).viewer(0);
    assert!(viewer.mean_height() < 480.0 && viewer.stalled() == Span::ZERO, "{}", viewer.mean_height());
}

#[test]
fn for_a_player_of_version_1_the_origin_chooses_as_the_player_would() {
    let [own, by_proxy] = [Viewer::default().saving_data(), Viewer::default().of_version_1()]
        .map(|viewer| run(watch(unsteady(), 120.0).viewer(viewer)).whole().viewer(0).mean_height());
    assert!(own > 400.0 && (by_proxy / own - 1.0).abs() < 0.05, "{by_proxy} and {own}");
}

#[test]
fn insurance_plays_through_a_tunnel_and_is_replaced_after_it() {
    for (alternates, loss) in [(0, 0.0), (0, 0.2), (5, 0.0)] {
        let scenario = watch(tunnel().feedback_loss(Loss::random(loss)), 220.0);
        let outcome = run(scenario.alternates((0..alternates).map(LongGops::h264)));
        let viewer = outcome.whole().viewer(0);
        assert_eq!((viewer.frozen(), viewer.audio_gaps()), (Span::ZERO, Span::ZERO), "{alternates} {loss}");
        assert_eq!(heights(&outcome, 140.0, 170.0), [144]);
        for (from, to) in [(40.0, 90.0), (195.0, 220.0)] {
            let period = outcome.between(at(from), at(to)).viewer(0);
            assert!(period.mean_height() >= 360.0 && period.fps() > 29.5, "{:?}", heights(&outcome, from, to));
        }
        assert!(viewer.bytes_over_useful() < 1.25, "{}", viewer.bytes_over_useful());
    }
}

#[test]
fn a_viewer_who_saves_data_has_no_insurance() {
    let outcome = run(watch(tunnel(), 180.0).viewer(Viewer::default().saving_data()));
    let viewer = outcome.whole().viewer(0);
    assert!(viewer.buffered().end < Span::secs(45.0) && viewer.frozen() > Span::secs(30.0));
}

#[test]
fn a_steady_link_gets_no_insurance_and_few_switches() {
    let lossy = link(5000, 100).queue_bytes(100_000).loss(Loss::random(0.05));
    for (case, link) in
        [link(250, 150), link(1000, 60), link(2000, 200), link(10_000, 40), lossy].into_iter().enumerate()
    {
        let outcome = run(watch(link, 120.0));
        let viewer = outcome.whole().viewer(0);
        assert!(viewer.buffered().end < Span::secs(45.0), "{case}: {:?}", viewer.buffered());
        assert_eq!(viewer.frozen(), Span::ZERO, "{case}");
        assert!(outcome.after(at(10.0)).viewer(0).switches() <= 4, "{case}: {:?}", heights(&outcome, 10.0, 120.0));
    }
}

#[test]
fn a_new_connection_keeps_the_buffer() {
    for alternates in [0, 5] {
        // The link fails again before the new connection has brought much.
        let link = unsteady().outage(at(72.0), Span::secs(60.0));
        let scenario = watch(link, 170.0).viewer(Viewer::default().at(at(70.0), Action::Reconnect));
        let outcome = run(scenario.alternates((0..alternates).map(LongGops::h264)));
        assert_eq!(outcome.whole().viewer(0).frozen(), Span::ZERO);
        assert!(outcome.after(at(155.0)).viewer(0).mean_height() >= 360.0, "{:?}", heights(&outcome, 130.0, 170.0));
    }
}

#[test]
fn insurance_reaches_the_end_of_a_title_and_the_rest_is_still_sharpened() {
    let media = weir_lab::Media::up_to(720).lasting(Span::secs(100.0));
    let outcome = run(watch(unsteady(), 102.0).media(media));
    assert!(heights(&outcome, 30.0, 102.0).iter().all(|&height| height >= 360), "{:?}", heights(&outcome, 30.0, 102.0));
    assert!(outcome.viewers[0].shown.last().is_some_and(|last| last.time.as_secs() > 99.9));
}

#[test]
fn a_pause_and_a_seek_on_an_unsteady_link_end_in_a_sharp_picture() {
    let viewer = Viewer::default().at(at(60.0), Action::Pause).at(at(70.0), Action::Play);
    let outcome =
        run(watch(unsteady(), 130.0).viewer(viewer.at(at(90.0), Action::Seek(weir_wire::MediaTime::secs(900.0)))));
    assert!(heights(&outcome, 50.0, 90.0).iter().all(|&height| height >= 360), "{:?}", heights(&outcome, 50.0, 90.0));
    assert!(
        heights(&outcome, 110.0, 130.0).iter().all(|&height| height >= 360),
        "{:?}",
        heights(&outcome, 90.0, 130.0)
    );
    assert_eq!(outcome.whole().viewer(0).frozen(), Span::ZERO);
}
