//! A model of BBR version 1, with one rate sample a round trip.

use std::collections::VecDeque;

use weir_wire::{Bitrate, Instant, Span};

use super::{Acked, Controller, FULL_PACKET};

const STARTUP_GAIN: f64 = 2.885;
/// Startup ends after this many rounds without a quarter more rate.
const FLAT_ROUNDS: u32 = 3;
const CYCLE: [f64; 8] = [0.75, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.25];
const RATE_ROUNDS: usize = 10;
const RTT_LIFETIME: Span = Span::millis(10_000);
const RTT_PROBE: Span = Span::millis(200);

#[derive(Default)]
pub struct Bbr {
    /// The delivery rates of the last [`RATE_ROUNDS`] rounds.
    rates: VecDeque<Bitrate>,
    round_start: Option<Instant>,
    round_bytes: usize,
    flat_rounds: u32,
    plateau: Bitrate,
    phase: usize,
    /// The least round trip, and when it was seen.
    least_rtt: Option<(Span, Instant)>,
    probing_rtt_until: Option<Instant>,
}

impl Bbr {
    fn rate(&self) -> Option<Bitrate> {
        self.rates.iter().copied().max()
    }

    fn starting(&self) -> bool {
        self.flat_rounds < FLAT_ROUNDS
    }

    fn end_round(&mut self, rate: Bitrate) {
        if self.rates.len() == RATE_ROUNDS {
            self.rates.pop_front();
        }
        self.rates.push_back(rate);
        if !self.starting() {
            self.phase = (self.phase + 1) % CYCLE.len();
        } else if rate > self.plateau * 1.25 {
            (self.plateau, self.flat_rounds) = (rate, 0);
        } else {
            self.flat_rounds += 1;
        }
    }
}

impl Controller for Bbr {
    fn handle_ack(&mut self, now: Instant, acked: &Acked) {
        let rtt = now - acked.sent;
        self.probing_rtt_until.take_if(|until| *until <= now);
        match self.least_rtt {
            Some((least, at)) if rtt > least && now - at < RTT_LIFETIME => {}
            Some((least, _)) if rtt > least => {
                (self.least_rtt, self.probing_rtt_until) = (Some((rtt, now)), Some(now + rtt + RTT_PROBE));
            }
            _ => self.least_rtt = Some((rtt, now)),
        }
        self.round_bytes += acked.bytes;
        let start = *self.round_start.get_or_insert(now);
        if acked.sent >= start {
            self.end_round(Bitrate::of(self.round_bytes, now - start));
            (self.round_start, self.round_bytes) = (Some(now), 0);
        }
    }

    fn handle_loss(&mut self, _now: Instant, _sent: Instant) {}

    fn window(&self) -> usize {
        let pipe = self.rate().zip(self.least_rtt).map_or(0, |(rate, (rtt, _))| rate.bytes_in(rtt));
        match self.probing_rtt_until {
            Some(_) => 4 * FULL_PACKET,
            None if self.starting() => ((pipe as f64 * STARTUP_GAIN) as usize).max(10 * FULL_PACKET),
            None => 2 * pipe + 4 * FULL_PACKET,
        }
    }

    fn pacing_rate(&self) -> Option<Bitrate> {
        self.rate().map(|rate| rate * if self.starting() { STARTUP_GAIN } else { CYCLE[self.phase] })
    }
}
