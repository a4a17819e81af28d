//! The least latency at a live edge, where the picture runs ahead of the audio.

use weir_lab::{Link, LongGops, Media, Outcome, Publisher, Scenario, Viewer, Watching};
use weir_wire::Span;

use crate::{at, link, run};

const BLUETOOTH: Span = Span::millis(170);

fn feed() -> Media {
    Media::up_to(480).published_by(Publisher::default())
}

fn live(link: Link, viewer: Viewer) -> Scenario {
    Scenario::new(link).media(feed()).viewer(viewer).lasting(Span::secs(25.0))
}

fn settled(outcome: &Outcome) -> Watching<'_> {
    outcome.after(at(10.0)).viewer(0)
}

fn median_latency(viewer: Watching) -> Span {
    let latencies = viewer.latencies();
    latencies[latencies.len() / 2]
}

#[test]
fn audio_trails_the_picture_by_less_than_people_notice_and_only_without_a_target() {
    let viewer = Viewer::default().speaker_latency(BLUETOOTH);
    let least = run(live(link(10_000, 40), viewer.clone()));
    let targeted = run(live(link(10_000, 40), viewer.latency_target(Span::millis(1))));
    assert!(least.whole().viewer(0).worst_lip_sync() < Span::millis(55));
    assert!(targeted.whole().viewer(0).worst_lip_sync() < Span::millis(20));
    let (least, targeted) = (settled(&least), settled(&targeted));
    assert!(median_latency(least) + Span::millis(50) < median_latency(targeted), "{least}\n{targeted}");
    assert!(least.fps() > 29.9 && least.audio_gaps() == Span::ZERO, "{least}");
    let told = least.samples().last().unwrap().receiver.live.unwrap().latency;
    assert!((told - median_latency(least)).abs() < Span::millis(30), "{told:?}");
}

#[test]
fn a_muted_viewer_is_as_quick_as_one_of_a_feed_without_audio() {
    let muted = run(live(link(10_000, 40), Viewer::default().speaker_latency(BLUETOOTH).muted()));
    let silent = run(live(link(10_000, 40), Viewer::default()).media(feed().silent()));
    let (muted, silent) = (settled(&muted), settled(&silent));
    assert!((median_latency(muted) - median_latency(silent)).abs() < Span::millis(10), "{muted}\n{silent}");
    assert!(muted.fps() > 29.9, "{muted}");
}

#[test]
fn frames_that_a_decoder_holds_back_are_shown_evenly() {
    let mut source = LongGops::source(3, 60);
    source.b_frames = 2;
    let scenario = live(link(50_000, 40), Viewer::default().muted()).media(Media { encoded_rungs: 3, ..feed() });
    let outcome = run(scenario.alternates([source]));
    let viewer = settled(&outcome);
    let holds = viewer.shown().windows(2).map(|pair| pair[1].at - pair[0].at);
    let uneven = holds.filter(|&hold| (hold - Span::micros(33_333)).abs() > Span::millis(12)).count();
    assert!(viewer.mean_height() == 480.0 && viewer.fps() > 29.5 && uneven < 10, "{uneven} are uneven: {viewer}");
}
