use std::ops::Range;

use super::*;

/// Packets of 1000 bytes, each arriving 10 ms after the one before, or 800 kbit/s.
fn receive(feedback: &mut PacketRate, ticks: Range<i64>, skipped: u32, queued: Span) -> Option<f64> {
    for tick in ticks {
        let at = Instant::millis(100_000 + 10 * tick);
        feedback.on_packet(
            at,
            tick as u32 + skipped,
            Stamp::at(at - Span::millis(31_234) - queued),
            1000 - TRANSPORT_HEADER,
        );
    }
    feedback.wanted().map(|rate| (rate / Bitrate::kbps(1)).round())
}

#[test]
fn a_gap_plugs_in_the_loss_policy_and_a_minute_without_one_unplugs_it() {
    let mut feedback = PacketRate::new(PacketRateConfig::PAPER);
    assert_eq!(receive(&mut feedback, 0..500, 0, Span::ZERO), None);
    assert_eq!(receive(&mut feedback, 500..6400, 1, Span::ZERO), Some(808.0));
    assert_eq!(receive(&mut feedback, 6400..6800, 1, Span::ZERO), None);
}

#[test]
fn a_queue_plugs_in_the_latency_policy_and_the_lesser_rate_wins() {
    let mut feedback = PacketRate::new(PacketRateConfig::PAPER);
    receive(&mut feedback, 0..500, 0, Span::ZERO);
    // 800 · (1 + 0.94 · (0.4 − 0.6) / 2)
    assert_eq!(receive(&mut feedback, 500..1000, 0, Span::millis(600)), Some(725.0));
    assert_eq!(receive(&mut feedback, 1000..1500, 1, Span::millis(600)), Some(725.0));
    assert_eq!(receive(&mut feedback, 1500..2000, 1, Span::ZERO), Some(808.0));
}

#[test]
fn duplicates_and_a_long_silence_are_not_congestion() {
    let mut feedback = PacketRate::new(PacketRateConfig::DEFAULT);
    receive(&mut feedback, 0..100, 0, Span::ZERO);
    assert_eq!(receive(&mut feedback, 50..200, 0, Span::ZERO), None);
    for number in 200..300 {
        let at = Instant::millis(140_000 + 10 * i64::from(number));
        feedback.on_packet(at, number, Stamp::at(at - Span::millis(31_234)), 1000);
        assert_eq!(feedback.wanted(), None);
    }
}
