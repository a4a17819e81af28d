//! The lab's bandwidth traces: one that is taken has a rate and a round trip at every time.
#![no_main]

use weir_lab::Trace;
use weir_wire::{Instant, Span};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(trace) = Trace::from_json(text) else { return };
    for now in [0.0, 0.5, 86_400.0].map(|seconds| Instant::ZERO + Span::secs(seconds)) {
        assert!(trace.rate_at(now).as_bytes_per_sec().is_finite() && trace.rtt_at(now) >= Span::ZERO);
    }
});
