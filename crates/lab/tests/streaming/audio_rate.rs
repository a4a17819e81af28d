use weir_lab::{Link, Media, Outcome};
use weir_wire::{Bitrate, Span};

use crate::{at, link, run, watch};

const HIGH: Bitrate = Bitrate::kbps(128);

fn listen(link: Link) -> Outcome {
    run(watch(link, 200.0).media(Media { ladder: Vec::new(), ..Media::default() }).high_audio(HIGH))
}

/// Once the buffer is full, what the link carries is the audio's bitrate and its headers.
fn settled_kbps(outcome: &Outcome) -> f64 {
    outcome.after(at(140.0)).viewer(0).rate().as_bps() as f64 / 1e3
}

#[test]
fn music_has_the_high_bitrate_where_the_link_allows_and_the_low_one_where_it_does_not() {
    for (kbps, rtt, expected) in [(10_000, 20, 128.0), (2000, 200, 128.0), (500, 100, 128.0), (150, 100, 64.0)] {
        let outcome = listen(link(kbps, rtt));
        assert!((1.0..1.4).contains(&(settled_kbps(&outcome) / expected)), "{kbps}: {}", settled_kbps(&outcome));
        assert_eq!(outcome.whole().viewer(0).audio_gaps(), Span::ZERO);
    }
}

#[test]
fn music_steps_down_without_a_gap_when_the_link_falls_under_the_high_bitrate() {
    let outcome = listen(link(2000, 40).then(at(20.0), Bitrate::kbps(110)));
    assert!(settled_kbps(&outcome) < 95.0, "{}", settled_kbps(&outcome));
    assert_eq!(outcome.whole().viewer(0).audio_gaps(), Span::ZERO);
}

#[test]
fn beside_video_the_high_bitrate_takes_nothing_from_a_thin_link_and_delays_no_start() {
    for (kbps, extra_kbps) in [(400, 0.0..1.0), (10_000, 60.0..100.0)] {
        // The whole title is sent, so the figure does not depend on where between two spells the run ends.
        let whole = watch(link(kbps, 40), 200.0).media(Media::up_to(720).lasting(Span::secs(200.0)));
        let [low, high] = [whole.clone(), whole.high_audio(HIGH)].map(run);
        let extra =
            (high.whole().viewer(0).rate().as_bps() as f64 - low.whole().viewer(0).rate().as_bps() as f64) / 1e3;
        assert!(extra_kbps.contains(&extra), "{kbps}: {extra}");
        assert_eq!(high.viewers[0].first_moving_frame(), low.viewers[0].first_moving_frame());
    }
}
