//! The settings of the schedule and of its ABR controller.

/// Configures the origin's choice of rendition.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AbrConfig {
    /// Whether the origin chooses by its bandwidth estimate. Otherwise it sends the rendition that the player asks for,
    /// thinned to the delivery rate that the player reports.
    pub adapts_to_link: bool,
    /// How much less load (bitrate over bandwidth) is allowed for an up-switch right after any switch.
    pub up_switch_hold_down: f64,
}

impl AbrConfig {
    /// As published.
    pub const PAPER: Self = Self { adapts_to_link: false, up_switch_hold_down: 0.0 };

    /// The default profile's.
    pub const DEFAULT: Self = Self { adapts_to_link: true, up_switch_hold_down: 0.35 };
}

/// Configures what the schedule sends again, pads and drops.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ScheduleConfig {
    /// Whether GOPs in the player's buffer are sent again in a better rendition, when there is time.
    pub replaces_gops: bool,
    /// Whether a GOP that would arrive late is started again in a lower rendition.
    pub restarts_late_gops: bool,
    /// Whether padding is sent to find out if a higher rendition would fit.
    pub pads: bool,
    /// Whether, at low latency, a frame is late by the origin's clock and not by the player's reported position. Cen's
    /// player never waits, and sets that clock ahead.
    pub drops_by_origin_clock: bool,
}

impl ScheduleConfig {
    /// As published.
    pub const PAPER: Self =
        Self { replaces_gops: false, restarts_late_gops: false, pads: false, drops_by_origin_clock: true };

    /// The default profile's.
    pub const DEFAULT: Self =
        Self { replaces_gops: true, restarts_late_gops: true, pads: true, drops_by_origin_clock: false };
}
