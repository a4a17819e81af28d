//! iOPT and iEXP, over three outages of 3 s.

use weir_engine::{Config, RateControl, Throttle};
use weir_lab::Outcome;
use weir_lab::papers::khan;
use weir_wire::{Instant, Profile, Span};

use crate::{PROFILES, config};

fn run(profile: Profile, throttle: Throttle, rtt: i64, seed: u64) -> Outcome {
    khan::scenario(Config { throttle, ..config(profile, RateControl::Cubic) }, Span::millis(rtt)).seed(seed).run()
}

#[test]
fn throttling_keeps_more_frames_within_the_delay_bound() {
    for rtt in [40, 166] {
        let [none, optimal, exponential] =
            [Throttle::Off, Throttle::Optimal(khan::BOUND), Throttle::Exponential].map(|throttle| {
                (1..=3).map(|seed| khan::accepted(&run(Profile::Paper, throttle, rtt, seed))).sum::<f64>() / 3.0
            });
        assert!(optimal > none + 0.05 && exponential > none, "{rtt} ms: {optimal} and {exponential} against {none}");
    }
}

#[test]
fn the_stream_is_frugal_from_a_timeout_until_it_has_recovered() {
    for profile in PROFILES {
        for throttle in [Throttle::Optimal(khan::BOUND), Throttle::Exponential] {
            let outcome = run(profile, throttle, 166, 1);
            let frugal = [4.0, 7.5, 8.5, 55.0].map(|seconds| {
                let sample = &outcome.after(Instant::secs(seconds)).viewer(0).samples()[0];
                sample.sender.is_some_and(|sender| sender.status.frugal)
            });
            assert_eq!(frugal, [false, true, true, false], "{profile:?} {throttle:?}");
        }
    }
}
