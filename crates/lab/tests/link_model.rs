//! The link, the traffic and the title behave as described, with no engine involved.

use weir_engine::media::{MediaSource, Track};
use weir_lab::link::{Passage, Path};
use weir_lab::measure::Spread;
use weir_lab::{Congestion, CrossTraffic, Link, Loss, Media, Random, Scenario, Trace};
use weir_wire::{Bitrate, FrameKind, Instant, MediaTime, Span};

/// A thousand bytes take a millisecond.
fn link() -> Link {
    Link::new(Bitrate::kbps(8000), Span::millis(40))
}

/// When each of `count` packets of 1000 bytes, sent at this spacing, arrives.
fn arrivals(link: Link, count: i64, spacing: Span) -> Vec<Option<Instant>> {
    let mut path = Path::new(link, Random::new(1));
    let passages = (0..count).map(|number| path.forward(Instant::ZERO + spacing * number as f64, 1000));
    passages
        .map(|passage| if let Passage::Delivered { arrives, .. } = passage { Some(arrives) } else { None })
        .collect()
}

#[test]
fn a_burst_waits_in_the_queue_and_its_tail_is_dropped() {
    let expected = [Some(21), Some(22), Some(23), None].map(|at| at.map(Instant::millis));
    assert_eq!(arrivals(link().queue_bytes(3000), 4, Span::ZERO), expected);
}

#[test]
fn packets_wait_through_a_dead_step_but_are_lost_in_an_outage() {
    let dead = link().then(Instant::millis(5), Bitrate::ZERO).then(Instant::millis(100), Bitrate::kbps(4000));
    assert_eq!(arrivals(dead, 2, Span::millis(10))[1], Some(Instant::millis(122)));

    let out = link().outage(Instant::millis(5), Span::millis(10));
    assert_eq!(out.capacity(Instant::ZERO..Instant::millis(30)).round(), 20_000.0);
    assert_eq!(Path::new(out.clone(), Random::new(1)).return_ack(Instant::millis(10)), None);
    assert_eq!(arrivals(out, 3, Span::millis(10)), [Some(Instant::millis(21)), None, Some(Instant::millis(41))]);
}

#[test]
fn loss_has_its_share_and_its_run_length() {
    for (loss, run) in [(Loss::random(0.05), 1.0 / 0.95), (Loss::bursty(0.05, 4.0), 4.0)] {
        let arrivals = arrivals(link().loss(loss), 200_000, Span::millis(2));
        let lost = arrivals.iter().filter(|at| at.is_none()).count() as f64;
        let runs = arrivals.windows(2).filter(|pair| pair[0].is_some() && pair[1].is_none()).count() as f64;
        assert!((lost / 200_000.0 - 0.05).abs() < 0.003, "{lost} lost");
        assert!((lost / runs / run - 1.0).abs() < 0.05, "runs of {}", lost / runs);
    }
}

#[test]
fn jitter_keeps_the_order_and_reordering_does_not() {
    let overtaken = |link| arrivals(link, 10_000, Span::millis(2)).windows(2).filter(|pair| pair[0] > pair[1]).count();
    assert_eq!(overtaken(link().jitter(Span::millis(30))), 0);
    assert!((150..250).contains(&overtaken(link().reordering(0.02, Span::millis(10)))));
}

#[test]
fn a_trace_repeats_and_a_bad_one_is_explained() {
    let step = |kbps| format!(r#"{{"duration_ms": 1000, "bandwidth_kbps": {kbps}, "latency_ms": 100}}"#);
    let trace = Trace::from_json(&format!("[{}, {}]", step(800), step(0))).unwrap();
    assert_eq!(trace.rate_at(Instant::secs(2.5)), Bitrate::kbps(800));
    assert_eq!(Link::traced(trace).capacity(Instant::ZERO..Instant::secs(4.5)), 250_000.0);

    let error = |text: String| Trace::from_json(&text).unwrap_err().to_string();
    assert!(error(format!("[{}, {}]", step(1), step(-5))).starts_with("step 2 has `bandwidth_kbps` = -5"));
    assert!(error(format!("[{}]", step(0))).contains("carries nothing"));
    assert!(error("{}".into()).contains("A trace is a JSON list"));
}

#[test]
fn each_kind_of_flow_fills_a_link_and_shares_it_with_its_like() {
    for kind in [Congestion::Reno, Congestion::Cubic, Congestion::Bbr] {
        let scenario = Scenario::new(link().queue_bytes(100_000)).flow(kind, Instant::ZERO..Instant::MAX);
        let outcome = scenario.flow(kind, Instant::secs(20.0)..Instant::MAX).lasting(Span::secs(100.0)).run();
        let (alone, both) =
            (outcome.between(Instant::secs(5.0), Instant::secs(20.0)), outcome.after(Instant::secs(50.0)));
        assert!(alone.utilisation() > 0.9 && alone.utilisation() < 1.001, "{kind:?}: {alone}");
        assert_eq!(alone.queueing(0.5) < Span::millis(30), kind == Congestion::Bbr, "{kind:?}: {alone}");
        assert!(both.jain() > 0.85, "{kind:?}: {both}");
    }
}

#[test]
fn heavier_tails_keep_cross_traffic_bursty_over_longer_times() {
    let variation = |shape| {
        let scenario = Scenario::new(link()).flow(Congestion::Reno, Instant::ZERO..Instant::ZERO);
        let traffic =
            CrossTraffic { mean_period: Span::millis(300), ..CrossTraffic::pareto(Bitrate::kbps(1000), shape) };
        let outcome = scenario.cross_traffic(traffic).lasting(Span::secs(1000.0)).run();
        let rates = Spread::of(outcome.whole().steps(Span::secs(20.0)).map(|part| part.carried() / traffic.mean_rate));
        assert!((rates.mean - 1.0).abs() < 0.15, "shape {shape}: {rates:?}");
        rates.deviation
    };
    assert!(variation(1.2) > 2.0 * variation(1.95));
}

#[test]
fn the_title_has_the_stores_structure() {
    let mut media = Media::default().lasting(Span::secs(600.5)).generate(1);
    let frames: Vec<_> =
        (0..).map_while(|gop| media.segment(Track::Video(4), gop)).flat_map(|gop| gop.to_vec()).collect();
    let places = frames[..6].iter().map(|frame| ((frame.time - MediaTime::ZERO).as_secs() * 30.0).round() as u32);
    assert_eq!(places.collect::<Vec<_>>(), [0, 4, 1, 2, 3, 8]);
    assert_eq!(frames.len(), 18_015);

    let disposable = || frames.iter().filter(|frame| frame.kind == FrameKind::Disposable);
    let bytes = frames.iter().map(|frame| frame.data.len()).sum::<usize>() as f64;
    assert!((disposable().count() as f64 / frames.len() as f64 - 0.7).abs() < 0.01);
    assert!((disposable().map(|frame| frame.data.len()).sum::<usize>() as f64 / bytes - 0.42).abs() < 0.01);
    assert!((bytes * 8.0 / 600.5 / 2.5e6 - 1.0).abs() < 0.05);
}
