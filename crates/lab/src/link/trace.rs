//! A link's rate and round trip over time.

use std::ops::Range;

use serde::Deserialize;
use weir_wire::{Bitrate, Instant, Span};

/// The longest step or round trip in a trace file: a day.
const MAX_MILLIS: f64 = 86_400_000.0;
/// The highest rate in a trace file.
const MAX_KBPS: f64 = 10_000_000.0;

/// Conditions that hold for a while.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    /// For how long.
    pub length: Span,
    /// The bottleneck's rate. At zero, packets wait in the queue.
    pub rate: Bitrate,
    /// The round trip over an empty queue.
    pub rtt: Span,
}

/// Steps, which repeat when they run out.
#[derive(Clone, Debug, PartialEq)]
pub struct Trace {
    /// Each step with the time, within one repetition, at which it ends. Never empty.
    steps: Vec<(Instant, Step)>,
}

/// Why a trace cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum TraceError {
    /// The text is not a list of steps.
    #[error(r#"{0}. A trace is a JSON list like [{{"duration_ms": 1000, "bandwidth_kbps": 800, "latency_ms": 100}}]"#)]
    Syntax(#[from] serde_json::Error),
    /// A value is out of range.
    #[error("step {step} has `{key}` = {value}. Give a value from 0 to {most}")]
    Range {
        /// Counts from one.
        step: usize,
        /// The value's name.
        key: &'static str,
        /// What it is.
        value: f64,
        /// The most that it may be.
        most: f64,
    },
    /// No step carries anything.
    #[error("the trace carries nothing. Give it a step of at least 1 ms and 1 kbit/s")]
    Empty,
}

impl Trace {
    /// Conditions that never change.
    pub fn steady(rate: Bitrate, rtt: Span) -> Self {
        Self { steps: vec![(Instant::MAX, Step { length: Span::MAX, rate, rtt })] }
    }

    /// A trace of these steps.
    pub fn new(steps: impl IntoIterator<Item = Step>) -> Result<Self, TraceError> {
        let mut end = Instant::ZERO;
        let ends = steps.into_iter().filter(|step| step.length > Span::ZERO).map(|step| {
            end += step.length;
            (end, step)
        });
        let steps: Vec<_> = ends.collect();
        let carries = steps.iter().any(|(_, step)| step.rate >= Bitrate::kbps(1) && step.length >= Span::millis(1));
        if carries { Ok(Self { steps }) } else { Err(TraceError::Empty) }
    }

    /// Reads a JSON list of `{duration_ms, bandwidth_kbps, latency_ms}`, where the latency is the round trip.
    pub fn from_json(text: &str) -> Result<Self, TraceError> {
        #[derive(Deserialize)]
        struct Entry {
            duration_ms: f64,
            bandwidth_kbps: f64,
            latency_ms: f64,
        }
        let entries: Vec<Entry> = serde_json::from_str(text)?;
        let steps = entries.iter().zip(1..).map(|(entry, step)| {
            let within = |key, value: f64, most| {
                (0.0..=most).contains(&value).then_some(value).ok_or(TraceError::Range { step, key, value, most })
            };
            Ok(Step {
                length: Span::secs(within("duration_ms", entry.duration_ms, MAX_MILLIS)? / 1e3),
                rate: Bitrate::kbps(1) * within("bandwidth_kbps", entry.bandwidth_kbps, MAX_KBPS)?,
                rtt: Span::secs(within("latency_ms", entry.latency_ms, MAX_MILLIS)? / 1e3),
            })
        });
        Self::new(steps.collect::<Result<Vec<_>, TraceError>>()?)
    }

    /// The rate at `now`.
    pub fn rate_at(&self, now: Instant) -> Bitrate {
        self.step_at(now).1.rate
    }

    /// The round trip at `now`.
    pub fn rtt_at(&self, now: Instant) -> Span {
        self.step_at(now).1.rtt
    }

    /// Replaces all from `at` on.
    pub(super) fn change(&mut self, at: Instant, rate: Bitrate, rtt: Span) {
        let (mut steps, mut from) = (Vec::new(), Instant::ZERO);
        while from < at {
            let (end, step) = self.step_at(from);
            let end = end.min(at);
            steps.push((end, Step { length: end - from, ..step }));
            from = end;
        }
        steps.push((Instant::MAX, Step { length: Span::MAX, rate, rtt }));
        self.steps = steps;
    }

    /// The bytes that pass in `period`.
    pub(super) fn capacity(&self, period: Range<Instant>) -> f64 {
        let (mut from, mut bytes) = (period.start, 0.0);
        while from < period.end {
            let (end, step) = self.step_at(from);
            bytes += step.rate.as_bytes_per_sec() * (end.min(period.end) - from).as_secs();
            from = end;
        }
        bytes
    }

    /// When `bytes` that start to leave at `from` have left.
    pub(super) fn finish(&self, mut from: Instant, bytes: usize) -> Instant {
        let mut left = bytes as f64;
        while from < Instant::MAX {
            let (end, step) = self.step_at(from);
            let rate = step.rate.as_bytes_per_sec();
            let fits = rate * (end - from).as_secs();
            if fits >= left {
                return from + Span::secs(left / rate).max(Span::micros(1));
            }
            (from, left) = (end, left - fits);
        }
        Instant::MAX
    }

    /// The step that holds at `now`, and when it ends.
    fn step_at(&self, now: Instant) -> (Instant, Step) {
        let period = self.steps[self.steps.len() - 1].0.as_micros();
        let within = Instant::micros(now.as_micros().rem_euclid(period));
        let (end, step) = self.steps[self.steps.partition_point(|(end, _)| *end <= within)];
        (now + (end - within), step)
    }
}
