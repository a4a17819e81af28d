use super::*;
use crate::rate::PACKET;

const RTT: Span = Span::millis(100);

/// Drives a controller one round trip at a time.
struct Story {
    scp: Scp,
    now: Instant,
}

impl Story {
    fn new(profile: Profile) -> Self {
        let mut story = Self { scp: Scp::new(profile), now: Instant::ZERO };
        story.signal(Signal::Resumed);
        story
    }

    /// In steady state at 200 packets a second.
    fn steady(profile: Profile) -> Self {
        let mut story = Self::new(profile);
        story.round(RTT, None);
        (0..8).for_each(|_| story.round(RTT * 2.0, Some(200)));
        assert_eq!(story.scp.state(), RateState::Steady);
        story
    }

    fn signal(&mut self, signal: Signal) {
        self.scp.handle(self.now, &signal);
    }

    fn ack(&mut self, rtt: Span, in_flight: usize, packet_rate: Option<usize>) {
        let rate = packet_rate.map(|packets| Bitrate::of(packets * PACKET, Span::millis(1000)));
        let (sent, app_limited) = (self.now - rtt, rate.is_none());
        self.signal(Signal::Ack(Ack { sent, rtt, smoothed_rtt: rtt, bytes: PACKET, in_flight, rate, app_limited }));
    }

    /// Acknowledges a full window.
    fn round(&mut self, rtt: Span, packet_rate: Option<usize>) {
        self.now += rtt;
        let window = self.scp.window();
        (0..window / PACKET).for_each(|_| self.ack(rtt, window - PACKET, packet_rate));
    }

    fn lose(&mut self, sent: Instant) {
        self.signal(Signal::Loss { sent, bytes: PACKET });
    }

    fn packets(&self) -> f64 {
        self.scp.window() as f64 / PACKET as f64
    }
}

#[test]
fn slow_start_doubles_each_round_up_to_the_published_limit() {
    let mut story = Story::new(Profile::Paper);
    for packets in [2.0, 4.0, 8.0, 16.0, 32.0, 43.0] {
        assert_eq!(story.scp.state(), RateState::SlowStart);
        story.round(RTT, None);
        assert_eq!(story.packets(), packets);
    }
    assert_eq!(story.scp.state(), RateState::Steady);
}

#[test]
fn steady_window_is_rate_times_base_rtt_plus_three_and_is_paced_over_the_base_rtt() {
    let story = Story::steady(Profile::Paper);
    assert_eq!(story.packets(), 23.0);
    assert_eq!(story.scp.pace(), Bitrate::of(23 * PACKET, RTT));
}

#[test]
fn losses_of_one_round_halve_the_window_once() {
    let mut story = Story::steady(Profile::Paper);
    story.lose(story.now - RTT);
    story.lose(story.now - RTT * 0.5);
    assert_eq!((story.scp.state(), story.packets()), (RateState::Congested, 11.5));
    story.round(RTT, Some(200));
    assert_eq!((story.scp.state(), story.packets()), (RateState::Steady, 11.5));
    story.lose(story.now - RTT);
    assert_eq!(story.packets(), 5.75);
}

#[test]
fn reordering_undoes_its_back_off_and_no_other() {
    let mut story = Story::steady(Profile::Paper);
    let sent = story.now - RTT;
    story.lose(sent);
    story.signal(Signal::Reordered { sent: sent - RTT });
    assert_eq!(story.packets(), 11.5);
    story.signal(Signal::Reordered { sent });
    assert_eq!((story.scp.state(), story.packets()), (RateState::Steady, 23.0));
}

#[test]
fn a_pause_halves_the_window_every_base_rtt() {
    let mut story = Story::steady(Profile::Paper);
    story.signal(Signal::Idle);
    assert_eq!(story.scp.state(), RateState::Paused);
    story.now += RTT * 2.0;
    story.signal(Signal::Resumed);
    assert_eq!((story.scp.state(), story.packets()), (RateState::SlowStart, 5.75));
}

#[test]
fn slow_start_is_tried_again_after_a_large_burst_that_was_too_quick_to_measure() {
    let mut story = Story::steady(Profile::Default);
    let mut burst = |packets, packet_rate| {
        (0..packets).for_each(|_| story.ack(RTT, PACKET, packet_rate));
        story.signal(Signal::Idle);
        story.now += RTT;
        story.signal(Signal::Resumed);
        story.scp.threshold >= FAST_LINK_THRESHOLD
    };
    let bursts = [(60, Some(200)), (40, None), (40, None), (60, None)];
    assert_eq!(bursts.map(|(packets, packet_rate)| burst(packets, packet_rate)), [false, false, false, true]);
}

#[test]
fn an_unused_window_does_not_grow() {
    for mut story in [Story::new(Profile::Default), Story::steady(Profile::Default), Story::steady(Profile::Paper)] {
        let before = story.packets();
        for _ in 0..100 {
            story.now += RTT;
            story.ack(RTT, PACKET, None);
        }
        assert_eq!(story.packets(), before);
    }
}

#[test]
fn timeouts_back_off_to_the_least_window() {
    for (profile, least) in [(Profile::Paper, 1.0), (Profile::Default, 2.0)] {
        let mut story = Story::steady(profile);
        (0..6).for_each(|_| story.signal(Signal::Timeout));
        assert_eq!((story.scp.state(), story.packets()), (RateState::Congested, least));
    }
}

#[test]
fn a_new_path_starts_afresh() {
    let mut story = Story::steady(Profile::Default);
    story.signal(Signal::NewPath);
    assert_eq!((story.scp.state(), story.packets()), (RateState::Paused, 10.0));
}

#[test]
fn the_default_answers_a_loss_only_if_a_queue_explains_it() {
    let mut story = Story::steady(Profile::Default);
    story.lose(story.now - RTT);
    assert_eq!(story.scp.state(), RateState::Congested);
    (0..3).for_each(|_| story.round(RTT, Some(200)));
    story.lose(story.now - RTT);
    assert_eq!(story.scp.state(), RateState::Steady);
}
