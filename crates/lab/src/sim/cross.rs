//! One on/off source of cross traffic.

use weir_wire::Instant;

use super::Party;
use super::network::{Event, Network};
use crate::{CrossTraffic, Random};

const PACKET_BYTES: usize = 1000;

pub struct OnOff {
    party: usize,
    traffic: CrossTraffic,
    random: Random,
    on: bool,
    period_ends: Instant,
}

impl OnOff {
    pub fn new(traffic: CrossTraffic, mut random: Random, network: &mut Network) -> Self {
        let party = network.join(Instant::ZERO + random.up_to(traffic.mean_period * 0.1));
        Self { party, traffic, on: random.chance(0.5), random, period_ends: Instant::ZERO }
    }
}

impl Party for OnOff {
    fn handle(&mut self, now: Instant, _event: Event, network: &mut Network) {
        let CrossTraffic { mean_rate, shape, sources, mean_period } = self.traffic;
        let spacing = (mean_rate * (2.0 / f64::from(sources))).time_for(PACKET_BYTES);
        while self.period_ends <= now {
            self.on = !self.on;
            self.period_ends += self.random.pareto(mean_period, shape).max(mean_period * 1e-3);
        }
        let next = if self.on {
            network.forward(now, self.party, network.path_index(now), PACKET_BYTES);
            // Evenly spaced sources would lock in phase, and the same one would always find the queue full.
            now + spacing * (1.0 + 0.5 * self.random.signed())
        } else {
            self.period_ends + self.random.up_to(spacing)
        };
        network.wake(self.party, Some(next));
    }
}
