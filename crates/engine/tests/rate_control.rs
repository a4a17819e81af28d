//! The rate controllers alone, on a fluid link that drops what it cannot carry.

use weir_engine::rate::{self, Ack, RateController, Signal};
use weir_engine::{Config, RateControl};
use weir_feedback::Gains;
use weir_wire::{Bitrate, Instant, Loops, Profile, Span};

const TICK: Span = Span::millis(50);
const SAMPLED: [RateControl; 4] = [RateControl::PacketRate, RateControl::Pid, RateControl::Mrac, RateControl::Tfrc];

struct Flow {
    controller: Box<dyn RateController>,
    now: Instant,
}

impl Flow {
    fn new(rate_control: RateControl, profile: Profile) -> Self {
        let config = Config { rate_control, loops: Loops { profile, ..Loops::default() }, ..Config::default() };
        let mut flow = Self { controller: rate::controller(&config), now: Instant::ZERO };
        flow.signal(Signal::Resumed);
        flow.signal(Signal::Window(100_000));
        flow
    }

    fn signal(&mut self, signal: Signal) {
        self.controller.handle(self.now, &signal);
    }

    /// Sends at the controller's pace for `seconds`, and gives the share lost.
    fn run(&mut self, link: Bitrate, seconds: usize, reports: bool) -> f64 {
        let (mut sent, mut dropped) = (0.0, 0.0);
        for _ in 0..seconds * 20 {
            self.now += TICK;
            let pace = self.controller.pace();
            let (rate, rtt) = (pace.min(link), if pace > link { TICK * 2.0 } else { TICK });
            let (bytes, in_flight) = (rate.bytes_in(TICK), self.controller.window());
            let ack = Ack { sent: self.now - rtt, rtt, smoothed_rtt: rtt, bytes, in_flight, ..Ack::default() };
            self.signal(Signal::Ack(Ack { rate: Some(rate), ..ack }));
            let before = (sent as u32, dropped as u32);
            sent += pace.bytes_in(TICK) as f64 / 1200.0;
            dropped += (pace.bytes_in(TICK) - bytes) as f64 / 1200.0;
            if reports {
                let (expected, lost) = (sent as u32 - before.0, dropped as u32 - before.1);
                self.signal(Signal::Report { expected, lost, packet_rate: Some(link) });
            }
        }
        dropped / sent
    }
}

fn warm(rate_control: RateControl, profile: Profile) -> Flow {
    let mut flow = Flow::new(rate_control, profile);
    flow.run(Bitrate::kbps(10_000), 30, true);
    flow
}

#[test]
fn every_controller_backs_off_when_acknowledgements_stop() {
    for profile in [Profile::Default, Profile::Paper] {
        for rate_control in SAMPLED.into_iter().chain([RateControl::Scp, RateControl::Cubic, RateControl::Bbr]) {
            let mut flow = warm(rate_control, profile);
            // SCP drains its queue at every multiple of 5 s, and its window is small just then.
            flow.run(Bitrate::kbps(10_000), 2, true);
            let (window, pace) = (flow.controller.window(), flow.controller.pace());
            for _ in 0..4 {
                flow.now += Span::millis(500);
                flow.signal(Signal::Timeout);
            }
            assert!(flow.controller.window() < window / 4, "{rate_control:?} {profile:?}");
            assert!(flow.controller.pace() < pace * 0.25, "{rate_control:?} {profile:?}");
        }
    }
}

#[test]
fn those_that_need_reports_back_off_without_them_and_come_back() {
    for profile in [Profile::Default, Profile::Paper] {
        for rate_control in SAMPLED {
            let mut flow = warm(rate_control, profile);
            let pace = flow.controller.pace();
            flow.run(Bitrate::kbps(10_000), 4, false);
            assert!(flow.controller.pace() < pace * 0.25, "{rate_control:?} {profile:?}");
            flow.run(Bitrate::kbps(10_000), 20, true);
            assert!(flow.controller.pace() > pace * 0.5, "{rate_control:?} {profile:?}");
        }
    }
}

#[test]
fn no_report_can_stop_the_stream_or_overflow_the_window() {
    for rate_control in SAMPLED {
        for (expected, lost, bps) in [(u32::MAX, u32::MAX, 0), (1, 9, u64::MAX), (u32::MAX, 0, u64::MAX)] {
            let mut flow = warm(rate_control, Profile::Default);
            for _ in 0..500 {
                flow.now += Span::millis(500);
                flow.signal(Signal::Report { expected, lost, packet_rate: Some(Bitrate::bps(bps)) });
            }
            let pace = flow.controller.pace();
            assert!((Bitrate::kbps(60)..Bitrate::kbps(50_000)).contains(&pace), "{rate_control:?}: {pace:?}");
        }
    }
}

#[test]
fn the_default_pid_holds_its_set_point_on_any_link() {
    for kbps in [300, 5000, 100_000] {
        let mut flow = Flow::new(RateControl::Pid, Profile::Default);
        flow.run(Bitrate::kbps(kbps), 20, true);
        let loss = flow.run(Bitrate::kbps(kbps), 60, true);
        assert!((loss - 0.05).abs() < 0.01, "{kbps} kbit/s: {loss}");
    }
}

#[test]
fn a_bbr_whose_window_never_falls_is_held_to_what_the_link_delivers() {
    let mut flow = Flow::new(RateControl::Bbr, Profile::Default);
    assert!(flow.run(Bitrate::kbps(2000), 2, true) > 0.75, "startup is left alone");
    flow.signal(Signal::Loss { sent: flow.now, bytes: 1200 });
    for kbps in [2000, 500, 8000] {
        let link = Bitrate::kbps(kbps);
        flow.run(link, 2, true);
        // This link has no queue, so all that the probing gain of 1.25 adds is lost.
        let loss = flow.run(link, 5, true);
        assert!(flow.controller.pace() >= link && loss < 0.21, "{kbps} kbit/s: {loss}");
    }
}

#[test]
fn the_poles_are_those_of_tos_table_3_3() {
    let poles = rate::pid_poles(Gains { p: 5690.0, i: 569.0, d: 569.0 }, Bitrate::kbps(5000));
    for ((real, imaginary), published) in poles.into_iter().zip([-0.015071, 0.015071]) {
        assert!((real + 0.0006828).abs() < 5e-8 && (imaginary - published).abs() < 5e-7, "{poles:?}");
    }
}
