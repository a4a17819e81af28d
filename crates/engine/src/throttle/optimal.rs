//! The frugal state that keeps delay within a bound `d` (Khan 4.4), for a backlog `Q` and a link whose rate climbs from
//! zero with slope `m`:
//!
//! `h = m·d·(1 + √(2 − 2Q/(m·d²)))` (6b), for `T = (h/m)·(1 + √(1 + 2Q·m/h²))` (9). No rate will do if `Q > m·d²` (4).

use weir_wire::{Bitrate, Span};

/// How a transport's rate climbs after a timeout.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ramp {
    /// `m`, in bytes a second, each second.
    slope: f64,
}

impl Ramp {
    /// Two packets more in each round trip: `m = 2I / RTT²`. Khan's (11) lacks one division by the RTT.
    pub fn new(packet: usize, rtt: Span) -> Self {
        Self { slope: 2.0 * packet.max(1) as f64 / rtt.max(Span::millis(1)).as_secs().powi(2) }
    }

    /// `h`: the highest rate at which no byte waits longer than `bound`, if there is one.
    pub fn frugal_rate(self, backlog: usize, bound: Span) -> Option<Bitrate> {
        let bound = bound.as_secs();
        let room = 2.0 - 2.0 * backlog as f64 / (self.slope * bound * bound);
        (bound > 0.0 && room >= 0.0).then(|| Bitrate::bytes_per_sec(self.slope * bound * (1.0 + room.sqrt())))
    }

    /// `T`: how long a stream of `rate` takes to be rid of its backlog.
    pub fn recovery_time(self, backlog: usize, rate: Bitrate) -> Span {
        let even_point = rate.as_bytes_per_sec() / self.slope;
        Span::secs(even_point + (even_point * even_point + 2.0 * backlog as f64 / self.slope).sqrt())
    }
}
