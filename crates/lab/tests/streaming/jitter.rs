//! A live feed's window allows for jitter, and not for a queue.

use weir_engine::tuning::{ReceiverTuning, SenderTuning};
use weir_lab::link::Step;
use weir_lab::{Link, Media, Publisher, Random, Scenario, Trace, Viewer};
use weir_wire::{Bitrate, Span};

use crate::{at, link, run};

fn live(link: Link) -> Scenario {
    let (feed, viewer) = (Media::up_to(480).published_by(Publisher::default()), Viewer::default());
    Scenario::new(link).media(feed).viewer(viewer.speaker_latency(Span::millis(40))).lasting(Span::secs(30.0))
}

fn taking_jitter_for_a_queue(scenario: Scenario) -> Scenario {
    let mut sender = SenderTuning::DEFAULT;
    sender.scp.max_jitter = Span::ZERO;
    scenario.tuning(sender, ReceiverTuning::DEFAULT)
}

/// Pauses for up to 120 ms, about four times a second.
fn wifi(seed: u64) -> Link {
    let (mut random, rtt) = (Random::new(seed), Span::millis(30));
    let mut step = |kbps, most| Step { length: random.up_to(Span::millis(most)), rate: Bitrate::kbps(kbps), rtt };
    Link::traced(Trace::new((0..120).flat_map(|_| [step(20_000, 380), step(0, 120)])).unwrap())
}

#[test]
fn a_feed_reaches_its_top_rendition_through_jitter_and_pauses() {
    let jittery = || link(5000, 40).queue_bytes(100_000).jitter(Span::millis(100));
    for seed in 21..=24 {
        for (name, link) in [("jitter", jittery()), ("Wi-Fi", wifi(seed))] {
            let outcome = run(live(link).seed(seed));
            let viewer = outcome.after(at(20.0)).viewer(0);
            assert_eq!((viewer.mean_height(), viewer.frozen()), (480.0, Span::ZERO), "{name}, {seed}: {viewer}");
        }
    }
    let without = |seed| run(taking_jitter_for_a_queue(live(jittery()).seed(seed)));
    let heights = [21, 22, 23].map(|seed| without(seed).after(at(20.0)).viewer(0).mean_height());
    assert!(heights.iter().any(|&height| height < 400.0), "the link does not need the allowance: {heights:?}");
}

#[test]
fn a_queue_is_not_taken_for_jitter() {
    let cliff = link(5000, 60).queue_bytes(60_000).then(at(5.0), Bitrate::kbps(400));
    for link in [link(400, 60), link(1500, 60), cliff] {
        let queue = |scenario| run(scenario).after(at(10.0)).queueing(0.95);
        let (with, without) = (queue(live(link.clone())), queue(taking_jitter_for_a_queue(live(link))));
        assert!(with < without + Span::millis(15), "{with:?} against {without:?}");
    }
}
