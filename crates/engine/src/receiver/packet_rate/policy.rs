//! The two laws, each from the received rate `μ` to the next sending rate `λ`, in bytes a second.

use weir_feedback::{Block, Limit};

/// For a link that drops what it cannot carry: `λ = μ + Δ` (Cen 4.1). Takes `(μ, mean packet size)`.
pub(super) struct LossPolicy {
    /// `Δ`, in packets a second.
    pub packets: f64,
    /// The least `Δ`, as a share of `μ`.
    pub share: f64,
}

impl Block<(f64, f64)> for LossPolicy {
    type Out = f64;

    fn step(&mut self, (rate, packet): (f64, f64)) -> f64 {
        rate + (self.packets * packet).max(self.share * rate)
    }

    fn reset(&mut self) {}
}

/// For a link that queues it: `λ = μ + limit(K·μ·(F − γ)/T, R)` (Cen 4.2). Takes `(μ, queueing delay γ)`.
pub(super) struct LatencyPolicy {
    /// `F`, in seconds.
    pub target: f64,
    /// `K/T`.
    pub gain: f64,
    /// `R`, as a share of `μ`.
    pub limit: Limit,
}

impl Block<(f64, f64)> for LatencyPolicy {
    type Out = f64;

    fn step(&mut self, (rate, queueing): (f64, f64)) -> f64 {
        rate * (1.0 + self.limit.step(self.gain * (self.target - queueing)))
    }

    fn reset(&mut self) {}
}
