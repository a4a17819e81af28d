//! The settings of the schedule.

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
