//! AFEC and AFEC-MT.

use weir_engine::{Config, Fec, RateControl, SenderStats};
use weir_lab::{Link, Loss, Media, Outcome, Scenario, Viewer};
use weir_wire::{Bitrate, Latency, Profile, Span};

use crate::{PROFILES, config};

fn run(config: Config, loss: f64, latency: Latency) -> Outcome {
    let link = Link::new(Bitrate::kbps(5000), Span::millis(200)).loss(Loss::random(loss));
    let scenario = Scenario::new(link).media(Media::single(360, Bitrate::kbps(700))).config(config);
    scenario.viewer(Viewer::default().latency(latency)).lasting(Span::secs(90.0)).run()
}

fn totals(outcome: &Outcome) -> SenderStats {
    outcome.viewers[0].samples.last().and_then(|sample| sample.sender).unwrap()
}

fn overhead(outcome: &Outcome) -> f64 {
    f64::from(totals(outcome).parity_sent) / f64::from(totals(outcome).packets_sent)
}

#[test]
fn the_hit_rate_reaches_its_target() {
    for (profile, control, target) in
        [(Profile::Default, RateControl::Scp, 0.99), (Profile::Paper, RateControl::Open, 0.92)]
    {
        for fec in [Fec::Afec, Fec::AfecMt] {
            let config = Config { fec, resend: false, ..config(profile, control) };
            let outcome = run(config, 0.05, Latency::Low);
            let hit_rate = totals(&outcome).hit_rate;
            assert!((hit_rate - target).abs() < 0.02, "{profile:?} {fec:?}: {hit_rate}");
        }
    }
}

#[test]
fn a_clean_link_costs_nearly_nothing() {
    for profile in PROFILES {
        let outcome = run(Config { fec: Fec::AfecMt, ..config(profile, RateControl::Scp) }, 0.0, Latency::Low);
        assert!(overhead(&outcome) < 0.005, "{profile:?}: {}", overhead(&outcome));
    }
}

#[test]
fn auto_sends_parity_only_where_a_resend_would_be_late() {
    let [deep, low] = [Latency::Normal, Latency::Low].map(|latency| run(Config::default(), 0.05, latency));
    assert!(overhead(&deep) < 0.005, "{}", overhead(&deep));
    let bare = run(Config { fec: Fec::Off, ..Config::default() }, 0.05, Latency::Low);
    let (with, without) = (low.whole().viewer(0), bare.whole().viewer(0));
    assert!(with.fps() > 29.0 && overhead(&low) > 0.05, "{with}");
    // Without parity the player keeps its frames too, but only by buffering enough for a resend.
    let (with, without) = (with.mean_buffered(), without.mean_buffered());
    assert!(with < without, "{with:?} against {without:?}");
}
