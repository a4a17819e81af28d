//! A full buffer on a fast link is fed in spells.

use weir_lab::{Action, Congestion, Link, Loss, Media, Outcome, Period, Scenario, Viewer};
use weir_wire::{Bitrate, MediaTime, Span};

use crate::{at, link, run, watch};

fn scenario(link: Link, viewer: Viewer) -> Scenario {
    watch(link, 120.0).media(Media::up_to(480).lasting(Span::secs(400.0))).viewer(viewer)
}

fn evenly() -> Viewer {
    Viewer::default().tampering(|choices| choices.spell = Span::ZERO)
}

/// The share of whole seconds in which the origin sent nothing at all.
fn silence(period: Period) -> f64 {
    let rates = period.series(Span::secs(1.0), |second| second.viewer(0).sending_rate().as_bytes_per_sec());
    rates.iter().filter(|(_, rate)| *rate == 0.0).count() as f64 / rates.len() as f64
}

#[track_caller]
fn assert_undisturbed(outcome: &Outcome) {
    let viewer = outcome.after(at(30.0)).viewer(0);
    assert!(viewer.frozen() + viewer.audio_gaps() == Span::ZERO && viewer.mean_height() > 479.0, "{viewer}");
}

#[test]
fn the_link_is_silent_between_spells_and_its_queue_stays_short() {
    for (kbps, rtt) in [(12_000, 20), (25_000, 100), (200_000, 10)] {
        let [spells, even] = [Viewer::default(), evenly()].map(|viewer| run(scenario(link(kbps, rtt), viewer)));
        assert_undisturbed(&spells);
        let (spells, even) = (spells.after(at(30.0)), even.after(at(30.0)));
        assert!(silence(spells) >= 0.45 && silence(even) == 0.0, "{kbps} kbit/s: {}", silence(spells));
        assert!(spells.queueing(0.95) <= even.queueing(0.95) + Span::millis(4), "{spells} against {even}");
        assert!(spells.loss() <= even.loss(), "{spells} against {even}");
        let level = spells.viewer(0).buffered();
        assert!(level.start >= even.viewer(0).buffered().start - Span::secs(0.5), "{level:?}");
        assert!(level.end < Span::secs(40.0), "{level:?}");
    }
}

#[test]
fn a_thin_link_is_fed_evenly() {
    for kbps in [500, 3000] {
        let outcome = run(scenario(link(kbps, 60), Viewer::default()));
        assert_eq!(silence(outcome.after(at(5.0))), 0.0, "{kbps} kbit/s");
    }
}

#[test]
fn losses_in_a_spell_and_of_feedback_are_repaired() {
    let lossy = link(40_000, 30).loss(Loss::random(0.02)).feedback_loss(Loss::random(0.2));
    let outcome = run(scenario(lossy, Viewer::default()));
    assert_undisturbed(&outcome);
    assert!(silence(outcome.after(at(30.0))) > 0.3 && outcome.after(at(30.0)).viewer(0).fps() > 29.9);
}

#[test]
fn a_seek_between_spells_is_answered_as_soon_as_any() {
    for seek in [60.0, 61.0, 62.0, 63.0] {
        let [spells, even] = [Viewer::default(), evenly()].map(|viewer| {
            let viewer = viewer.at(at(seek), Action::Seek(MediaTime::secs(250.0)));
            run(scenario(link(20_000, 40), viewer).lasting(Span::secs(66.0))).viewers[0].starts[1].wait().unwrap()
        });
        assert!(spells < even + Span::millis(50), "{spells:?} against {even:?}");
    }
}

#[test]
fn spells_end_when_the_link_falls_and_nothing_freezes() {
    let outcome = run(scenario(link(20_000, 40).then(at(50.0), Bitrate::kbps(500)), Viewer::default()));
    let after = outcome.after(at(50.0)).viewer(0);
    assert_eq!((after.frozen() + after.audio_gaps(), silence(outcome.after(at(60.0)))), (Span::ZERO, 0.0), "{after}");
}

#[test]
fn a_download_beside_spells_loses_no_more_than_beside_an_even_flow() {
    for congestion in [Congestion::Cubic, Congestion::Bbr] {
        // Insurance against outages would double what either viewer takes.
        let [spells, even] = [Viewer::default(), evenly()]
            .map(|viewer| run(scenario(link(30_000, 40), viewer.saving_data()).flow(congestion, at(30.0)..at(120.0))));
        assert_undisturbed(&spells);
        let [spells, even] = [spells, even].map(|outcome| outcome.after(at(35.0)).flow_rate(0));
        assert!(spells >= even * 0.98, "{congestion:?}: {spells:?} against {even:?}");
    }
}
