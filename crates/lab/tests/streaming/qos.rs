use weir_engine::{Config, Preferences};
use weir_lab::{Action, DecoderSpeed, Media, Viewer};
use weir_wire::{Bitrate, FrameRate, Span};

use crate::{at, link, low_latency, run, watch};

const HALF_SPEED: DecoderSpeed = DecoderSpeed::fps_at(15.0, 720);

fn one_rendition() -> Media {
    Media::single(720, Bitrate::kbps(2500))
}

#[test]
fn a_decoder_at_half_speed_wastes_under_a_tenth_of_the_frames() {
    for viewer in [Viewer::default(), low_latency()] {
        for (media, least_fps) in [(one_rendition(), 13.0), (Media::up_to(720), 29.0)] {
            let outcome = run(watch(link(10_000, 40), 240.0).media(media).viewer(viewer.clone().decoder(HALF_SPEED)));
            let viewer = outcome.whole().viewer(0);
            assert!(viewer.wasted() < 0.1 && viewer.fps() >= least_fps, "{viewer}");
        }
    }
}

#[test]
fn without_qos_feedback_it_wastes_half() {
    let mut config = Config::default();
    config.loops.qos = false;
    let outcome = run(watch(link(10_000, 40), 60.0).config(config).viewer(Viewer::default().decoder(HALF_SPEED)));
    assert!(outcome.whole().viewer(0).wasted() > 0.45, "{}", outcome.whole());
}

#[test]
fn the_resolution_comes_back_when_the_decoder_does() {
    for viewer in [Viewer::default(), low_latency()] {
        let viewer = viewer.decoder(HALF_SPEED).at(at(30.0), Action::Decoder(DecoderSpeed::fps_at(200.0, 720)));
        let outcome = run(watch(link(10_000, 40), 70.0).viewer(viewer));
        let slow = outcome.between(at(10.0), at(30.0)).viewer(0);
        assert!(slow.mean_height() <= 480.0 && slow.fps() >= 29.0 && slow.switches() <= 1, "{slow}");
        assert_eq!(outcome.after(at(50.0)).viewer(0).mean_height(), 720.0, "{}", outcome.whole());
    }
}

#[test]
fn the_origin_sends_no_more_than_the_viewer_wants() {
    let preferences = Preferences { max_frame_rate: FrameRate::fps(15.0), max_lines: 360, ..Preferences::default() };
    let outcome = run(watch(link(10_000, 40), 20.0).viewer(Viewer::default().preferences(preferences)));
    let viewer = outcome.after(at(3.0)).viewer(0);
    assert!(
        (14.5..15.5).contains(&viewer.fps()) && viewer.mean_height() == 360.0 && viewer.wasted() < 0.01,
        "{viewer}"
    );
    assert!(viewer.smoothness() < 1.2, "{viewer}");
}

#[test]
fn low_marks_keep_a_slow_decoders_resolution() {
    let sharp = Preferences { scale_down: 0.25, scale_up: 0.5, ..Preferences::default() };
    let outcome = run(watch(link(10_000, 40), 60.0).viewer(Viewer::default().preferences(sharp).decoder(HALF_SPEED)));
    let viewer = outcome.after(at(10.0)).viewer(0);
    assert!(viewer.mean_height() == 720.0 && (12.0..16.0).contains(&viewer.fps()), "{viewer}");
}

#[test]
fn a_fixed_quality_waits_for_a_slow_link_and_loses_no_frame() {
    let fixed = Preferences { min_lines: 480, max_lines: 480, ..Preferences::default() };
    let outcome = run(watch(link(900, 40), 40.0).viewer(Viewer::default().preferences(fixed)));
    let viewer = outcome.after(at(5.0)).viewer(0);
    assert!(
        viewer.mean_height() == 480.0 && viewer.stalled() > Span::secs(3.0) && viewer.smoothness() < 0.3,
        "{viewer}"
    );
}
