use weir_engine::{Config, Fec};
use weir_lab::{Loss, Media, Viewer};
use weir_wire::Span;

use crate::{at, link, low_latency, run, watch};

#[test]
fn losing_a_fifth_of_the_feedback_does_no_harm() {
    for viewer in [Viewer::default(), low_latency()] {
        let [whole, lossy] = [0.0, 0.2].map(|share| {
            let link = link(3000, 40).loss(Loss::random(0.005)).feedback_loss(Loss::random(share));
            run(watch(link, 120.0).viewer(viewer.clone().drift_ppm(4000.0)))
        });
        let (whole, lossy) = (whole.whole().viewer(0), lossy.whole().viewer(0));
        assert_eq!(lossy.frozen(), Span::ZERO, "{lossy}");
        assert!(lossy.audio_gaps() <= whole.audio_gaps() + Span::millis(60), "{whole}\n{lossy}");
        assert!(
            lossy.fps() >= 0.99 * whole.fps() && lossy.mean_height() >= 0.95 * whole.mean_height(),
            "{whole}\n{lossy}"
        );
    }
}

#[test]
fn resends_alone_make_good_every_loss_in_a_deep_buffer() {
    for media in [Media::up_to(720), Media::up_to(720).silent()] {
        let config = Config { fec: Fec::Off, ..Config::default() };
        let outcome = run(watch(link(5000, 100).loss(Loss::bursty(0.05, 3.0)), 30.0).media(media).config(config));
        let viewer = outcome.after(at(4.0)).viewer(0);
        assert_eq!((viewer.smoothness(), viewer.audio_gaps()), (0.0, Span::ZERO), "{viewer}");
    }
}

#[test]
fn what_cannot_arrive_in_time_is_not_resent() {
    let config = Config { fec: Fec::Off, ..Config::default() };
    let far = link(5000, 1400).queue_bytes(900_000).loss(Loss::random(0.03));
    let outcome = run(watch(far, 60.0).media(Media::up_to(360)).config(config).viewer(low_latency()));
    let last = outcome.viewers[0].samples.last().unwrap();
    let (resent, lost) = (last.sender.unwrap().packets_resent, last.receiver.packets_lost);
    assert!(resent > 0 && resent < lost * 3 / 4, "{resent} resent of {lost}");
}

#[test]
fn on_a_link_too_thin_for_any_rendition_the_audio_goes_on_and_late_frames_stay_at_the_origin() {
    let outcome = run(watch(link(130, 80), 60.0));
    let viewer = outcome.after(at(5.0)).viewer(0);
    let origin = viewer.samples().last().unwrap().sender.unwrap();
    assert_eq!(viewer.audio_gaps(), Span::ZERO, "{viewer}");
    assert!(origin.frames_late > 0 && origin.frames_thinned > 0 && viewer.fps() > 2.0, "{viewer}, {origin:?}");
}

#[test]
fn on_such_a_link_a_silent_title_loses_frames_and_keeps_time() {
    let outcome = run(watch(link(60, 80), 60.0).media(Media::up_to(720).silent()));
    let viewer = outcome.after(at(10.0)).viewer(0);
    assert!(viewer.stalled() < Span::secs(5.0) && viewer.fps() > 2.0, "{viewer}, stalled {:?}", viewer.stalled());
}

#[test]
fn playing_goes_on_within_two_seconds_of_an_outage() {
    for viewer in [Viewer::default(), low_latency()] {
        let outcome = run(watch(link(2000, 60).outage(at(3.0), Span::secs(10.0)), 25.0).viewer(viewer));
        let viewer = outcome.after(at(15.0)).viewer(0);
        assert!(viewer.frozen() + viewer.audio_gaps() == Span::ZERO && viewer.fps() >= 28.0, "{viewer}");
    }
}
