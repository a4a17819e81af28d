//! Tells jitter from a queue, so that it can count as part of the base RTT. Weir's addition to Cen 5.4.1.
//!
//! SCP sizes its window for the least round trip. Where most packets take much longer although nothing queues, that
//! window carries a fraction of the link. But a queue and jitter grow differently. From one acknowledgement to the next,
//! this flow's queue adds no more than the time that the acknowledged bytes take on the link. Jitter comes in jumps:
//!
//! `jump = RTT − previous RTT − bytes / peak rate`
//!
//! Each interval's jitter is its greatest excess over the least RTT, as far as its greatest jump bears that out. The
//! estimate is a median of intervals, so that a keyframe, another flow's burst or a fall in the link's rate does not
//! move it.

use weir_feedback::{Block, Median, WindowedMax};
use weir_wire::{Instant, Span};

use crate::rate::Ack;

const INTERVAL: Span = Span::millis(500);
const INTERVALS: usize = 9;
/// Receivers hold acknowledgements back, which adds about this many seconds to a round trip, and makes jumps of up to
/// about that many.
const ACK_DELAY: f64 = 0.01;
const ACK_JUMP: f64 = 0.02;
/// A jump beyond [`ACK_JUMP`] bears out this multiple of itself. Packets keep their order, so in dense traffic each waits
/// for the slowest before it, and jumps are far smaller than the jitter.
const JITTER_OVER_JUMP: f64 = 10.0;
/// The allowance makes traffic denser, and so hides its own cause. The greatest median of this many seconds is kept.
const HOLD: f64 = 10.0;
/// Seconds over which the peak delivery rate is taken.
const RATE_MEMORY: f64 = 2.0;

/// The greatest of each measure so far in an interval, in seconds.
struct Peaks {
    until: Instant,
    excess: f64,
    jump: f64,
}

impl Peaks {
    fn jitter(&self) -> f64 {
        (self.excess - ACK_DELAY).min(JITTER_OVER_JUMP * (self.jump - ACK_JUMP))
    }
}

pub(super) struct JitterEstimator {
    most: f64,
    peak_rate: WindowedMax,
    previous_rtt: Option<f64>,
    peaks: Option<Peaks>,
    intervals: usize,
    median: Median,
    held: WindowedMax,
}

impl JitterEstimator {
    pub fn new(most: Span) -> Self {
        Self {
            most: most.as_secs(),
            peak_rate: WindowedMax::new(RATE_MEMORY),
            previous_rtt: None,
            peaks: None,
            intervals: 0,
            median: Median::new(INTERVALS),
            held: WindowedMax::new(HOLD),
        }
    }

    /// Gives the estimate. It and `least_rtt` are in seconds.
    pub fn step(&mut self, now: Instant, ack: &Ack, least_rtt: f64) -> f64 {
        let (time, rtt) = (now.as_secs(), ack.rtt.as_secs());
        let rate = self.peak_rate.step((time, ack.rate.map_or(0.0, |rate| rate.as_bytes_per_sec())));
        let jump = rtt - self.previous_rtt.replace(rtt).unwrap_or(rtt) - ack.bytes as f64 / rate.max(1.0);
        if let Some(peaks) = self.peaks.take_if(|peaks| now >= peaks.until) {
            let median = self.median.step(peaks.jitter());
            self.intervals += 1;
            // The first few are used, since slow start cannot wait, but are too few to keep.
            if self.intervals > INTERVALS / 2 + 1 {
                self.held.step((time, median));
            }
        }
        let peaks = self.peaks.get_or_insert(Peaks { until: now + INTERVAL, excess: 0.0, jump: 0.0 });
        (peaks.excess, peaks.jump) = (peaks.excess.max(rtt - least_rtt), peaks.jump.max(jump));
        self.held.value().or(self.median.value()).unwrap_or(peaks.jitter()).clamp(0.0, self.most)
    }
}
