use weir_wire::Profile;

use super::*;

/// 2 Mbit/s, acknowledged evenly for ten seconds.
fn flowing(profile: Profile, bound: Option<Span>, rtt: Span) -> SymbioticThrottle {
    let mut policy = SymbioticThrottle::new(SenderTuning::of(profile).throttle, bound);
    let ack = Signal::Ack(Ack { bytes: 25_000, smoothed_rtt: rtt, ..Ack::default() });
    (0..=100).for_each(|tenth| policy.handle(Instant::millis(100 * tenth), &ack));
    policy
}

fn cap_after(policy: &mut SymbioticThrottle, seconds: f64, signal: Signal) -> Option<u64> {
    policy.handle(Instant::secs(seconds), &signal);
    policy.cap(Instant::secs(seconds)).map(|rate| (rate.as_bps() + 500) / 1000)
}

#[test]
fn with_no_backlog_the_frugal_state_is_khans_equation_8() {
    let (ramp, slope) = (Ramp::new(1460, Span::millis(200)), 73_000.0);
    for bound in [2.0, 4.0, 6.0] {
        let rate = ramp.frugal_rate(0, Span::secs(bound)).unwrap();
        assert!((rate.as_bytes_per_sec() - slope * bound * (1.0 + 2f64.sqrt())).abs() < 1.0);
        assert!((ramp.recovery_time(0, rate).as_secs() - 2.0 * bound * (1.0 + 2f64.sqrt())).abs() < 1e-5);
    }
}

#[test]
fn no_rate_meets_a_bound_below_equation_4() {
    let ramp = Ramp::new(1460, Span::millis(200));
    assert!(ramp.frugal_rate(4 * 73_000, Span::millis(2001)).is_some());
    assert_eq!(ramp.frugal_rate(4 * 73_000, Span::millis(1999)), None);
    assert_eq!(ramp.frugal_rate(0, Span::ZERO), None);
}

#[test]
fn iexp_cuts_at_each_timeout_and_ends_four_seconds_after_recovery() {
    let mut policy = flowing(Profile::Paper, None, Span::millis(50));
    assert_eq!(policy.cap(Instant::secs(10.0)), None);
    assert_eq!(cap_after(&mut policy, 10.3, Signal::Timeout), Some(700));
    assert_eq!(cap_after(&mut policy, 10.9, Signal::Timeout), Some(245));
    assert_eq!(cap_after(&mut policy, 20.0, Signal::Recovered), Some(245));
    assert!(policy.cap(Instant::secs(23.9)).is_some() && policy.cap(Instant::secs(24.0)).is_none());
}

#[test]
fn iopt_falls_as_the_backlog_grows_and_to_the_least_rate_when_the_bound_is_lost() {
    let mut policy = flowing(Profile::Paper, Some(Span::millis(2200)), Span::millis(400));
    assert_eq!(cap_after(&mut policy, 10.14, Signal::Timeout), Some(560));
    assert_eq!(cap_after(&mut policy, 11.0, Signal::Timeout), Some(400));
    assert_eq!(cap_after(&mut policy, 13.0, Signal::Recovered), Some(400));
    assert_eq!(policy.cap(Instant::secs(30.0)), None);
    assert_eq!(cap_after(&mut policy, 14.0, Signal::NewPath), None);
}

#[test]
fn at_a_short_round_trip_only_the_default_profile_throttles() {
    let caps = [Profile::Paper, Profile::Default].map(|profile| {
        cap_after(&mut flowing(profile, Some(Span::millis(2020)), Span::millis(40)), 10.5, Signal::Timeout)
    });
    assert_eq!(caps, [None, Some(1500)]);
}
