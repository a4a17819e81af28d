use weir_lab::{Loss, Media};
use weir_wire::{Bitrate, Span};

use crate::{at, link, low_latency, run, watch};

#[test]
fn clean_far_lossy_and_thin_links_start_soon_and_never_freeze() {
    let cases = [
        (link(10_000, 40).queue_bytes(100_000), 0.2, 650.0),
        (link(5000, 200).queue_bytes(125_000), 0.6, 600.0),
        (link(5000, 100).queue_bytes(100_000).loss(Loss::random(0.05)), 0.8, 600.0),
        (link(250, 150).queue_bytes(30_000), 0.8, 144.0),
    ];
    for (link, start, height) in cases {
        for seed in 1..=3 {
            let outcome = run(watch(link.clone(), 25.0).seed(seed));
            let viewer = outcome.whole().viewer(0);
            assert!(viewer.log.first_moving_frame().unwrap() < Span::secs(start), "{viewer}");
            assert!(
                viewer.frozen() == Span::ZERO && viewer.fps() >= 28.0 && viewer.mean_height() >= height,
                "{viewer}"
            );
        }
    }
}

#[test]
fn a_cliff_costs_resolution_and_nothing_else_and_the_resolution_comes_back() {
    for seed in 1..=3 {
        let dip =
            link(5000, 60).queue_bytes(60_000).then(at(3.5), Bitrate::kbps(400)).then(at(25.0), Bitrate::kbps(5000));
        let outcome = run(watch(dip, 50.0).seed(seed));
        let viewer = outcome.whole().viewer(0);
        assert_eq!(viewer.frozen() + viewer.audio_gaps(), Span::ZERO, "{viewer}");
        assert!(viewer.worst_lip_sync() <= Span::millis(45), "{viewer}");
        assert!(outcome.between(at(12.0), at(25.0)).viewer(0).mean_height() <= 240.0, "{viewer}");
        assert_eq!(outcome.after(at(42.0)).viewer(0).mean_height(), 720.0, "{viewer}");
    }
}

#[test]
fn a_jitter_sized_buffer_finds_a_faster_link_by_probing() {
    let outcome = run(watch(link(400, 60).then(at(10.0), Bitrate::kbps(6000)), 30.0).viewer(low_latency()));
    assert_eq!(outcome.after(at(22.0)).viewer(0).mean_height(), 720.0, "{}", outcome.whole());
    let padding = |secs| outcome.after(at(secs)).viewer(0).samples()[0].sender.unwrap().filler_sent;
    assert!(padding(22.0) > 0 && padding(29.0) == padding(22.0), "no padding at the top rendition");
}

#[test]
fn a_steady_link_gives_a_steady_rendition() {
    for kbps in [450, 900, 1500, 2800] {
        let outcome = run(watch(link(kbps, 60), 190.0).media(Media::up_to(1080)));
        let viewer = outcome.after(at(10.0)).viewer(0);
        assert!(viewer.switches() <= 9 && viewer.frozen() == Span::ZERO, "{kbps} kbit/s: {viewer}");
    }
}

#[test]
fn the_best_rung_that_is_encoded_plays_while_better_ones_are_not() {
    let outcome = run(watch(link(10_000, 40), 15.0).media(Media { encoded_rungs: 3, ..Media::up_to(720) }));
    let viewer = outcome.after(at(3.0)).viewer(0);
    assert_eq!((viewer.mean_height(), viewer.frozen()), (360.0, Span::ZERO), "{viewer}");
}
