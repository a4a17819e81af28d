use weir_engine::{Config, RateControl};
use weir_lab::{AckPolicy, Congestion, Media, Viewer};
use weir_wire::{Bitrate, Instant, Profile, RateState, Span};

use crate::{at, link, run, watch};

#[test]
fn scp_fills_slow_and_fast_links_with_a_short_queue_however_sparse_the_acks() {
    for acks in [AckPolicy::IMMEDIATE, AckPolicy::CHROMIUM, AckPolicy::FIREFOX, AckPolicy::Interval(Span::millis(20))] {
        for (kbps, rtt) in [500, 5000, 50_000].into_iter().flat_map(|kbps| [(kbps, 20), (kbps, 200)]) {
            // The buffer fills for the whole run, so there is always more to send; the queue could hold a second.
            let media = Media::single(720, Bitrate::kbps(kbps * 7 / 10));
            let scenario = watch(link(kbps, rtt).queue_time(Span::secs(1.0)), 15.0).media(media).acks(acks);
            // The queue is some packets long, so its bound holds for one size of packet: 1400 bytes with QUIC's header.
            let outcome = run(scenario.max_datagram(1380));
            let steady = outcome.after(at(3.0));
            let fine = steady.utilisation() >= 0.85 && steady.queueing(0.5) < Span::millis(75);
            assert!(fine, "{kbps} kbit/s, {rtt} ms, {acks:?}: {steady}");
        }
    }
}

#[test]
fn the_published_window_starves_on_sparse_acks() {
    let mut config = Config::default();
    config.loops.profile = Profile::Paper;
    let outcome = run(watch(link(5000, 20), 15.0).config(config).acks(AckPolicy::Interval(Span::millis(20))));
    assert!(outcome.after(at(3.0)).utilisation() < 0.6, "{}", outcome.whole());
}

#[test]
fn reordering_costs_little_rate() {
    let outcome = run(watch(link(2000, 60).reordering(0.03, Span::millis(30)), 30.0));
    assert!(outcome.after(at(3.0)).utilisation() >= 0.85, "{}", outcome.whole());
}

#[test]
fn a_slower_link_is_not_taken_for_a_competing_flow() {
    for fall in [2.8, 3.1, 3.6, 4.0, 5.3] {
        let outcome = run(watch(link(5000, 60).queue_bytes(100_000).then(at(fall), Bitrate::kbps(400)), 20.0));
        let after = outcome.after(at(fall + 2.5));
        assert!(after.queueing(0.9) < Span::millis(150), "fall at {fall} s: {after}");
    }
}

#[test]
fn a_new_path_starts_scp_afresh() {
    let outcome = run(watch(link(500, 100), 14.0).switch_to(at(10.0), link(5000, 20)));
    let mut origin = outcome.between(at(10.0), at(10.5)).viewer(0).samples().iter().filter_map(|sample| sample.sender);
    assert!(origin.any(|origin| origin.status.state != RateState::Steady));
    assert!(outcome.after(at(11.0)).utilisation() >= 0.85, "{}", outcome.after(at(11.0)));
}

#[test]
fn a_viewer_and_a_tcp_flow_share_a_link_whichever_came_first() {
    for congestion in [Congestion::Cubic, Congestion::Bbr] {
        for (joins, flow_starts) in [(0.0, 8.0), (8.0, 0.0)] {
            let shared = watch(link(5000, 40).queue_bytes(100_000), 75.0)
                .media(Media::up_to(1080))
                .viewer(Viewer::default().joining(at(joins)))
                .flow(congestion, at(flow_starts)..Instant::MAX);
            let outcome = run(shared);
            let both = outcome.after(at(15.0));
            let least = both.viewer(0).rate().min(both.flow_rate(0)) / both.capacity();
            assert!(least >= 0.35, "{congestion:?}, viewer joins at {joins} s: {both}");
        }
    }
}

#[test]
fn the_limit_on_bbr_lets_it_compete_without_flooding_the_queue() {
    let shared = watch(link(5000, 40).queue_bytes(100_000), 60.0)
        .media(Media::up_to(1080))
        .config(Config { rate_control: RateControl::Bbr, ..Config::default() })
        .viewer(Viewer::default())
        .flow(Congestion::Cubic, at(0.0)..Instant::MAX);
    let outcome = run(shared);
    let both = outcome.after(at(15.0));
    assert!(both.viewer(0).rate() / both.capacity() >= 0.25 && both.loss() < 0.1, "{both}");
}

#[test]
fn a_viewer_who_joins_a_full_queue_keeps_its_share() {
    let shares = (0..6).map(|round| {
        let joins = 3.0 + 0.9 * f64::from(round);
        let shared = watch(link(5000, 40).queue_bytes(100_000), joins + 32.0)
            .media(Media::up_to(1080))
            .viewer(Viewer::default().joining(at(joins)))
            .flow(Congestion::Cubic, at(0.0)..Instant::MAX);
        let outcome = run(shared);
        outcome.after(at(joins + 7.0)).viewer(0).rate() / Bitrate::kbps(5000)
    });
    let mean = shares.sum::<f64>() / 6.0;
    assert!((0.42..0.6).contains(&mean), "{mean}");
}

#[test]
fn four_viewers_who_join_at_different_times_share_evenly() {
    let shared = watch(link(5000, 60).queue_bytes(100_000), 60.0).media(Media::up_to(1080));
    let joins = [0.0, 5.0, 10.0, 15.0].map(|secs| Viewer::default().joining(at(secs)));
    let outcome = run(joins.into_iter().fold(shared, |shared, viewer| shared.viewer(viewer)));
    let all = outcome.after(at(20.0));
    assert!(all.jain() >= 0.9, "{all}");
    assert!(
        outcome.after(at(40.0)).queueing(0.5) < Span::millis(75),
        "they take one another for competing flows: {all}"
    );
}

#[test]
fn padding_on_a_local_link_stays_in_proportion_to_the_title() {
    let local = link(2_000_000, 0).then_rtt(at(0.0), Span::micros(200));
    let outcome = run(watch(local, 3.0).media(Media::up_to(240)));
    let viewer = outcome.whole().viewer(0);
    assert!(viewer.origin().filler_sent < 1000 && viewer.shown().last().unwrap().lines == 240, "{:?}", viewer.origin());
}
