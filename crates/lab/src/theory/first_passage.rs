//! How long a three-threshold buffer stays at each of its rates (GRAMS V).
//!
//! The player drains the buffer as a fluid, at a rate set by a two-state Markov chain: a calm scene or a busy one. The
//! origin fills it at the mean of that rate until it reaches the high or the low threshold, and then at the low or the
//! high rate until it is back at the medium threshold.
//!
//! With drift `dₛ` (fill less drain) and leaving rate `qₛ` in state `s`, the mean time `Tₛ(x)` to a boundary from
//! level `x` solves `dₛ·Tₛ′ + qₛ·(T_other − Tₛ) = −1`. The difference `u = T₁ − T₂` then obeys `u′ = k·u + c`, with
//! `k = q₁/d₁ + q₂/d₂` and `c = 1/d₂ − 1/d₁`. Probabilities of exit solve the same equations without the −1.

use weir_wire::{Bitrate, Span};

use crate::Random;

/// A buffer, its rates and the video that drains it.
#[derive(Clone, Copy, Debug)]
pub struct ThreeThresholds {
    /// The buffer's size.
    pub buffer_bytes: usize,
    /// The low, medium and high thresholds, as shares of the size.
    pub thresholds: [f64; 3],
    /// The video's rate in calm scenes, and their mean length.
    pub calm: (Bitrate, Span),
    /// The video's rate in busy scenes, and their mean length.
    pub busy: (Bitrate, Span),
    /// The rate that empties the buffer.
    pub low_rate: Bitrate,
    /// The rate that fills it.
    pub high_rate: Bitrate,
}

/// The mean stay at each rate.
#[derive(Clone, Copy, Debug)]
pub struct Passages {
    /// At the low rate.
    pub low: Span,
    /// At the medium rate.
    pub medium: Span,
    /// At the high rate.
    pub high: Span,
    /// The share of all time that is spent at the medium rate.
    pub medium_share: f64,
}

/// Why the model does not apply.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum BufferError {
    /// The rates are out of order.
    #[error("the buffer would never return to its middle. Choose rates so that low < calm < busy < high")]
    Rates,
    /// The thresholds are out of order.
    #[error("the thresholds are out of order. Choose them so that 0 ≤ low < medium < high ≤ 1")]
    Thresholds,
    /// The buffer or a scene has no length.
    #[error("the buffer or a scene is empty. Give each a length above zero")]
    Empty,
}

/// A state of the chain at one fill rate: its drift in bytes a second, and how often a second it is left.
#[derive(Clone, Copy)]
struct State {
    drift: f64,
    leaving: f64,
}

impl ThreeThresholds {
    /// The paper's example, with a buffer of this many megabits.
    pub fn example(megabits: f64) -> Self {
        Self {
            buffer_bytes: (megabits * 125_000.0) as usize,
            thresholds: [0.1, 0.5, 0.9],
            calm: (Bitrate::kbps(700), Span::secs(5.0)),
            busy: (Bitrate::kbps(1300), Span::secs(5.0)),
            low_rate: Bitrate::kbps(500),
            high_rate: Bitrate::kbps(1500),
        }
    }

    /// The exact means.
    pub fn solve(&self) -> Result<Passages, BufferError> {
        let [low, medium, high] = self.levels()?;
        // The high threshold is only ever reached in a calm scene, and the low one in a busy scene.
        let [calm, busy] = self.states(self.low_rate.as_bytes_per_sec());
        let (low_stay, ends_calm) = descent(calm, busy, high - medium);
        let [calm, busy] = self.states(self.high_rate.as_bytes_per_sec()).map(|s| State { drift: -s.drift, ..s });
        let (high_stay, ends_busy) = descent(busy, calm, medium - low);

        // At the mean rate k = 0, so u is linear. T₁ is zero at the top, and T₂ at the bottom.
        let [calm, busy] = self.states(self.mean_rate());
        let (width, x, c) = (high - low, medium - low, 1.0 / busy.drift - 1.0 / calm.drift);
        let reach = calm.leaving / calm.drift;
        let u0 = (width / calm.drift - reach * c * width * width / 2.0) / (1.0 + reach * width);
        let from_calm = u0 + reach * (u0 * x + c * x * x / 2.0) - x / calm.drift;
        let stay = |calm_share: f64| from_calm - (1.0 - calm_share) * (u0 + c * x);
        let ends_at_top = |calm_share: f64| (calm_share + reach * x) / (1.0 + reach * width);

        // Which outer rate follows which is a Markov chain of its own.
        let (after_low, after_high) = (ends_at_top(ends_calm), ends_at_top(1.0 - ends_busy));
        let low_turns = after_high / (1.0 - after_low + after_high);
        let medium_stay = low_turns * stay(ends_calm) + (1.0 - low_turns) * stay(1.0 - ends_busy);
        let outer_stay = low_turns * low_stay + (1.0 - low_turns) * high_stay;
        Ok(Passages {
            low: Span::secs(low_stay),
            medium: Span::secs(medium_stay),
            high: Span::secs(high_stay),
            medium_share: medium_stay / (medium_stay + outer_stay),
        })
    }

    /// The means over a run of `events` changes of scene or rate.
    pub fn simulate(&self, events: u32, seed: u64) -> Result<Passages, BufferError> {
        const LOW: usize = 0;
        const MEDIUM: usize = 1;
        const HIGH: usize = 2;
        let [low, medium, high] = self.levels()?;
        let fill = [self.low_rate.as_bytes_per_sec(), self.mean_rate(), self.high_rate.as_bytes_per_sec()];
        let mut random = Random::new(seed);
        let (mut level, mut rate, mut scene) = (medium, MEDIUM, 0);
        let (mut time, mut stays) = ([0.0; 3], [0.0; 3]);
        for _ in 0..events {
            let State { drift, leaving } = self.states(fill[rate])[scene];
            let (threshold, next_rate) = match rate {
                MEDIUM if drift > 0.0 => (high, LOW),
                MEDIUM => (low, HIGH),
                _ => (medium, MEDIUM),
            };
            // Scenes have no memory, so what is left of one can be drawn afresh at each event.
            let scene_lasts = random.exponential(Span::secs(1.0 / leaving)).as_secs();
            let to_threshold = (threshold - level) / drift;
            time[rate] += scene_lasts.min(to_threshold);
            if scene_lasts < to_threshold {
                (level, scene) = (level + drift * scene_lasts, 1 - scene);
            } else {
                stays[rate] += 1.0;
                (level, rate) = (threshold, next_rate);
            }
        }
        let [low, medium, high] = [LOW, MEDIUM, HIGH].map(|rate| Span::secs(time[rate] / f64::max(stays[rate], 1.0)));
        Ok(Passages { low, medium, high, medium_share: time[MEDIUM] / time.iter().sum::<f64>() })
    }

    fn levels(&self) -> Result<[f64; 3], BufferError> {
        let [low, medium, high] = self.thresholds;
        if !(self.low_rate < self.calm.0 && self.calm.0 < self.busy.0 && self.busy.0 < self.high_rate) {
            return Err(BufferError::Rates);
        }
        if !(0.0 <= low && low < medium && medium < high && high <= 1.0) {
            return Err(BufferError::Thresholds);
        }
        if self.buffer_bytes == 0 || self.calm.1.min(self.busy.1) <= Span::ZERO {
            return Err(BufferError::Empty);
        }
        Ok(self.thresholds.map(|share| share * self.buffer_bytes as f64))
    }

    fn mean_rate(&self) -> f64 {
        let calm_share = self.calm.1 / (self.calm.1 + self.busy.1);
        calm_share * self.calm.0.as_bytes_per_sec() + (1.0 - calm_share) * self.busy.0.as_bytes_per_sec()
    }

    fn states(&self, fill: f64) -> [State; 2] {
        [self.calm, self.busy]
            .map(|(rate, length)| State { drift: fill - rate.as_bytes_per_sec(), leaving: 1.0 / length.as_secs() })
    }
}

/// Where both states drift down: the mean time to fall by `depth` from state `first`, and the chance of ending in it.
fn descent(first: State, other: State, depth: f64) -> (f64, f64) {
    let k = first.leaving / first.drift + other.leaving / other.drift;
    let c = 1.0 / other.drift - 1.0 / first.drift;
    let growth = (k * depth).exp_m1() / k;
    ((first.leaving * c * (growth - depth) / k - depth) / first.drift, 1.0 + first.leaving / first.drift * growth)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_example_has_its_recomputed_values() {
        for (megabits, share, medium, outer) in
            [(1.0, 0.492, 1.69, 1.75), (5.0, 0.715, 15.6, 6.2), (10.0, 0.825, 49.0, 10.4)]
        {
            let exact = ThreeThresholds::example(megabits).solve().unwrap();
            assert!((exact.medium_share - share).abs() < 1e-3, "{exact:?}");
            for (ours, given) in [(exact.medium, medium), (exact.low, outer), (exact.high, outer)] {
                assert!((ours.as_secs() / given - 1.0).abs() < 0.005, "{exact:?}");
            }
        }
    }

    #[test]
    fn simulation_agrees_also_where_nothing_is_symmetric() {
        let lopsided = ThreeThresholds {
            thresholds: [0.2, 0.4, 0.95],
            calm: (Bitrate::kbps(600), Span::secs(9.0)),
            busy: (Bitrate::kbps(2000), Span::secs(2.0)),
            high_rate: Bitrate::kbps(2200),
            ..ThreeThresholds::example(6.0)
        };
        for model in [ThreeThresholds::example(5.0), lopsided] {
            let (exact, run) = (model.solve().unwrap(), model.simulate(1_000_000, 1).unwrap());
            for ratio in [run.low / exact.low, run.medium / exact.medium, run.high / exact.high] {
                assert!((ratio - 1.0).abs() < 0.01, "{exact:?} against {run:?}");
            }
            assert!((run.medium_share - exact.medium_share).abs() < 0.003);
        }
    }

    #[test]
    fn a_model_that_never_returns_is_refused() {
        let model = ThreeThresholds { high_rate: Bitrate::kbps(1200), ..ThreeThresholds::example(5.0) };
        assert_eq!(model.solve().unwrap_err(), BufferError::Rates);
    }
}
