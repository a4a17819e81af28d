//! The papers' headline claims, each on one or two seeds. `docs/benchmarks/papers.md` has the figures over more.

use weir_engine::{Fec, RateControl, Throttle};
use weir_lab::papers::cen::{drift, interface_switch, modem, sharing, slow_decoder, table_6_4};
use weir_lab::papers::tuan_park::Recovery;
use weir_lab::papers::{greedy, isolated, khan, published, tos, tuan_park};
use weir_wire::{Bitrate, Instant, Span};

#[test]
fn scp_fills_a_modem_with_about_a_second_of_queue_where_tcp_takes_ten() {
    let (scp, tcp) = (modem::stream(greedy(RateControl::Scp)).run(), modem::transfer().run());
    let (scp, tcp) = (scp.after(modem::SETTLED), tcp.after(modem::SETTLED));
    assert!(scp.carried() > Bitrate::bps(26_900) && scp.queueing(1.0) < Span::secs(1.5), "{scp}");
    assert!(tcp.queueing(0.5) > Span::secs(10.0), "{tcp}");
}

#[test]
fn a_later_latency_policy_flow_starves_the_earlier_and_two_scp_flows_share() {
    let latency = sharing::scenario(RateControl::PacketRate).run();
    let latency = latency.after(sharing::SETTLED);
    assert!(latency.viewer(1).rate() > latency.viewer(0).rate() * 2.0, "{latency}");
    let asked = latency.viewer(0).samples().last().and_then(|sample| sample.receiver.packet_rate);
    assert!(asked.is_some_and(|rate| rate < Bitrate::kbps(8)), "the earlier player asks for {asked:?}");

    let scp = sharing::scenario(RateControl::Scp).run();
    assert!(scp.after(sharing::SETTLED).jain() > 0.95, "{}", scp.after(sharing::SETTLED));
}

#[test]
fn qos_feedback_stops_the_waste_at_an_overloaded_decoder() {
    let wasted =
        |config| slow_decoder::scenario(config, 50.0).lasting(Span::secs(120.0)).run().whole().viewer(0).wasted();
    assert!(wasted(isolated(RateControl::Scp)) > 0.65);
    assert!(wasted(published(RateControl::Scp)) < 0.10);
}

#[test]
fn without_synchronization_a_slow_origin_clock_ends_the_video() {
    let late_fps = |sync| drift::scenario(sync).run().after(Instant::secs(200.0)).viewer(0).fps();
    assert!(late_fps(false) < 1.0);
    assert!(late_fps(true) > 29.0);
}

#[test]
fn on_a_modem_the_loops_show_several_times_the_frames_and_scp_shows_them_in_time() {
    let [none, without_scp, all] = [(false, false), (false, true), (true, true)].map(|(scp, others)| {
        let outcome = table_6_4::scenario(table_6_4::loops(scp, others, others)).run();
        (table_6_4::decodable(&outcome).len() as f64 / outcome.end.as_secs(), outcome.whole().viewer(0).fps())
    });
    assert!(none.0 < 1.0 && without_scp.0 > 2.0 && all.0 > 2.5, "{none:?} {without_scp:?} {all:?}");
    assert!(all.1 > 2.0 && all.1 > without_scp.1, "{without_scp:?} {all:?}");
}

#[test]
fn meta_adaptation_finds_a_faster_interface_much_sooner() {
    let [with, without] = [true, false].map(|meta| interface_switch::recovery(&interface_switch::scenario(meta).run()));
    assert!(with < Span::secs(10.0) && without > with * 5.0, "{with:?} against {without:?}");
}

#[test]
fn pid_holds_loss_near_its_set_point_on_a_full_link() {
    let outcome = tos::undisturbed(greedy(RateControl::Pid)).run();
    let settled = outcome.after(tos::SETTLED);
    assert!((0.04..0.08).contains(&settled.loss()) && settled.utilisation() > 0.95, "{settled}");
}

#[test]
fn mrac_is_smoother_than_tfrc() {
    let [mrac, tfrc] = [RateControl::Mrac, RateControl::Tfrc]
        .map(|control| tos::roughness(tos::scenario(greedy(control), 120.0).run().after(tos::SETTLED)));
    assert!(mrac < tfrc / 2.0, "{mrac} against {tfrc}");
}

#[test]
fn after_three_outages_iopt_keeps_more_frames_within_the_bound() {
    let [none, iopt] = [Throttle::Off, Throttle::Optimal(khan::BOUND)].map(|throttle| {
        let scenario = khan::scenario(khan::config(throttle), Span::millis(166));
        (1..=3).map(|seed| khan::accepted(&scenario.clone().seed(seed).run())).sum::<f64>() / 3.0
    });
    assert!(iopt > none + 0.05, "{iopt} against {none}");
}

#[test]
fn timely_recovery_rises_with_redundancy_and_then_falls() {
    let [none, some, excess] = [0.0, 1.0, 3.0]
        .map(|ratio| Recovery::of(tuan_park::narrow(Fec::Fixed(ratio)).lasting(Span::secs(15.0)).run()).timely);
    assert!(some > none + 0.2 && some > excess + 0.1, "{none} {some} {excess}");
}

#[test]
fn both_adaptive_policies_bring_the_hit_rate_towards_the_target() {
    let [none, afec, mt] = [Fec::Fixed(0.0), Fec::Afec, Fec::AfecMt].map(|fec| {
        Recovery::of(tuan_park::scenario(fec, tuan_park::SHAPE, tuan_park::RTT).lasting(Span::secs(100.0)).run())
            .hit_rate
    });
    assert!(none < 0.5 && afec > 0.8 && mt > 0.8, "{none} {afec} {mt}");
}
