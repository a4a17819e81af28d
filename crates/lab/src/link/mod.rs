//! A network path: one bottleneck with a finite queue towards the viewers, and a clear way back.

mod loss;
mod path;
mod trace;

use std::ops::Range;

use weir_wire::{Bitrate, Instant, Span};

pub use loss::Loss;
pub use path::{Passage, Path};
pub use trace::{Step, Trace, TraceError};

/// The description of a path. [`Path`] runs it.
#[derive(Clone, Debug)]
pub struct Link {
    trace: Trace,
    queue_bytes: usize,
    return_delay: Option<Span>,
    jitter: Span,
    loss: Loss,
    feedback_loss: Loss,
    ack_loss: Loss,
    reorder_share: f64,
    reorder_delay: Span,
    outages: Vec<Range<Instant>>,
}

impl Link {
    /// A steady link. Its queue holds one round trip at its rate, and at least 30 kB.
    pub fn new(rate: Bitrate, rtt: Span) -> Self {
        Self::traced(Trace::steady(rate, rtt)).queue_bytes(rate.bytes_in(rtt).max(30_000))
    }

    /// A link that follows a trace, with a queue of 100 kB.
    pub fn traced(trace: Trace) -> Self {
        Self {
            trace,
            queue_bytes: 100_000,
            return_delay: None,
            jitter: Span::ZERO,
            loss: Loss::NONE,
            feedback_loss: Loss::NONE,
            ack_loss: Loss::NONE,
            reorder_share: 0.0,
            reorder_delay: Span::ZERO,
            outages: Vec::new(),
        }
    }

    /// Changes the rate from `at` on.
    pub fn then(mut self, at: Instant, rate: Bitrate) -> Self {
        self.trace.change(at, rate, self.trace.rtt_at(at));
        self
    }

    /// Changes the round trip from `at` on, as a new route does.
    pub fn then_rtt(mut self, at: Instant, rtt: Span) -> Self {
        self.trace.change(at, self.trace.rate_at(at), rtt);
        self
    }

    /// Sets the size of the drop-tail queue.
    pub fn queue_bytes(self, queue_bytes: usize) -> Self {
        Self { queue_bytes, ..self }
    }

    /// Sizes the queue to hold this long at the link's first rate.
    pub fn queue_time(self, depth: Span) -> Self {
        Self { queue_bytes: self.trace.rate_at(Instant::ZERO).bytes_in(depth), ..self }
    }

    /// Gives the way back its own delay, in place of half the round trip.
    pub fn return_delay(self, delay: Span) -> Self {
        Self { return_delay: Some(delay), ..self }
    }

    /// Delays each packet towards the viewers by up to this much more, keeping their order.
    pub fn jitter(self, jitter: Span) -> Self {
        Self { jitter, ..self }
    }

    /// Loses packets towards the viewers, ahead of the queue.
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// Loses the players' datagrams and control packets.
    pub fn feedback_loss(self, feedback_loss: Loss) -> Self {
        Self { feedback_loss, ..self }
    }

    /// Loses acknowledgements.
    pub fn ack_loss(self, ack_loss: Loss) -> Self {
        Self { ack_loss, ..self }
    }

    /// Holds `share` of the packets back by `delay`, so that others overtake them.
    pub fn reordering(self, share: f64, delay: Span) -> Self {
        Self { reorder_share: share, reorder_delay: delay, ..self }
    }

    /// Loses everything that is sent, either way, for `length` from `at`.
    pub fn outage(mut self, at: Instant, length: Span) -> Self {
        self.outages.push(at..at + length);
        self
    }

    /// The bytes that the link could carry in `period`.
    pub fn capacity(&self, period: Range<Instant>) -> f64 {
        let mut outages: Vec<_> = self.outages.iter().collect();
        outages.sort_by_key(|outage| outage.start);
        let (mut from, mut bytes) = (period.start, 0.0);
        for outage in outages {
            bytes += self.trace.capacity(from..outage.start.min(period.end));
            from = from.max(outage.end);
        }
        bytes + self.trace.capacity(from..period.end)
    }

    fn is_out(&self, now: Instant) -> bool {
        self.outages.iter().any(|outage| outage.contains(&now))
    }
}
