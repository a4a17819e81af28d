//! SCP's settings.

use weir_wire::Span;

use crate::rate::PACKET;

/// Configures SCP. Sizes are in bytes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ScpConfig {
    /// The window on a new path.
    pub initial_window: usize,
    /// The least window.
    pub min_window: usize,
    /// The greatest window, and slow start's first threshold.
    pub max_window: usize,
    /// `WΔ`: what the steady window holds beyond the bandwidth–delay product.
    pub increment: usize,
    /// What a loss multiplies the window by.
    pub loss_back_off: f64,
    /// Whether a timeout leaves the threshold alone, so that the window doubles back when an outage ends.
    pub slow_start_after_timeout: bool,
    /// The pace in slow start, as a multiple of `window / base RTT`.
    pub slow_start_pacing_gain: f64,
    /// The time in which an idle window halves; `None` is one base RTT. Stored video leaves in one burst a GOP, so the
    /// default is longer than a GOP.
    pub idle_half_life: Option<Span>,
    /// Whether slow start is tried again after a burst that the link carried too quickly for it to be measured.
    pub retries_slow_start: bool,
    /// Widens the steady window, and tells congestion from random loss.
    pub headroom: Option<HeadroomConfig>,
    /// Detects flows that fill the queue, and competes with them.
    pub competing_flows: Option<CompetingFlowConfig>,
    /// The most jitter that counts as part of the base RTT, for a live feed. Zero takes all of it for a queue.
    pub max_jitter: Span,
}

impl ScpConfig {
    /// Cen 5.
    pub const PAPER: Self = Self {
        initial_window: PACKET,
        min_window: PACKET,
        max_window: 43 * PACKET,
        increment: 3 * PACKET,
        loss_back_off: 0.5,
        slow_start_after_timeout: false,
        slow_start_pacing_gain: 1.0,
        idle_half_life: None,
        retries_slow_start: false,
        headroom: None,
        competing_flows: None,
        max_jitter: Span::ZERO,
    };

    /// The default profile's.
    pub const DEFAULT: Self = Self {
        initial_window: 10 * PACKET,
        min_window: 2 * PACKET,
        max_window: 8_000_000,
        increment: 2 * PACKET,
        loss_back_off: 0.7,
        slow_start_after_timeout: true,
        slow_start_pacing_gain: 2.0,
        idle_half_life: Some(Span::millis(2000)),
        retries_slow_start: true,
        headroom: Some(HeadroomConfig::DEFAULT),
        competing_flows: Some(CompetingFlowConfig::DEFAULT),
        max_jitter: Span::millis(150),
    };
}

/// Configures how far SCP's window goes beyond the published one, and which losses it answers.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct HeadroomConfig {
    /// The queueing delay that the window allows for, which keeps the link busy through jitter.
    pub cushion: Span,
    /// Whether the window also holds the bytes of the largest recent acknowledgement.
    pub allows_for_ack_size: bool,
    /// What the window is multiplied by while the queue is empty.
    pub growth: f64,
    /// Up to this share of bytes, loss without an unusual queue is not taken for congestion.
    pub max_random_loss: f64,
}

impl HeadroomConfig {
    /// The default profile's.
    pub const DEFAULT: Self =
        Self { cushion: Span::millis(20), allows_for_ack_size: true, growth: 1.2, max_random_loss: 0.15 };
}

/// Configures SCP's competing-flow detector.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CompetingFlowConfig {
    /// The time between RTT probes while there is a standing queue. It doubles in competitive mode.
    pub probe_interval: Span,
    /// For this long after competitive mode ends, a fall in the rate brings it back.
    pub cooldown: Span,
}

impl CompetingFlowConfig {
    /// The default profile's.
    pub const DEFAULT: Self = Self { probe_interval: Span::millis(5000), cooldown: Span::millis(4000) };
}
