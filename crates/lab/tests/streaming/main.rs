//! The default profile, end to end: the real Sender and Receiver over seeded links, in virtual time.

mod abr;
mod alternates;
mod audio_rate;
mod congestion;
mod controls;
mod jitter;
mod live;
mod live_edge;
mod loss;
mod networks;
mod passthrough;
mod qos;
mod random_stories;
mod speaker;
mod spells;
mod strange_peers;
mod sync;

use weir_lab::{Link, Media, Outcome, Scenario, Viewer};
use weir_wire::{Bitrate, Instant, Latency, Span};

fn at(secs: f64) -> Instant {
    Instant::secs(secs)
}

fn link(kbps: u64, rtt_ms: i64) -> Link {
    Link::new(Bitrate::kbps(kbps), Span::millis(rtt_ms))
}

/// The ladder up to 720 lines, for this many seconds.
fn watch(link: Link, secs: f64) -> Scenario {
    Scenario::new(link).media(Media::up_to(720)).lasting(Span::secs(secs))
}

fn low_latency() -> Viewer {
    Viewer::default().latency(Latency::Low)
}

/// Runs the scenario, and checks that no player was ever told to do something wrong.
fn run(scenario: Scenario) -> Outcome {
    let outcome = scenario.run();
    for viewer in &outcome.viewers {
        assert!(viewer.violations.is_empty(), "{:?}", viewer.violations[0]);
    }
    outcome
}
