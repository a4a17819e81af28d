//! Khan and Zaghal's experiment (6.2, 6.3): throttling after a timeout keeps frames within a delay bound.

use weir_engine::{Config, RateControl, Throttle};
use weir_wire::{Bitrate, Instant, MediaTime, Profile, Span};

use super::{greedy, runs, tuned};
use crate::report::{Cell, Chart, Section, Table};
use crate::{AckPolicy, Link, Media, Outcome, Scenario};

/// The delay that a frame may have.
pub const BOUND: Span = Span::secs(2.0);
/// The part of the title that counts: it covers the outages and the recovery from them.
const JUDGED: MediaTime = MediaTime::secs(35.0);

/// The `paper` profile on a TCP-like transport.
pub fn config(throttle: Throttle) -> Config {
    Config { throttle, ..greedy(RateControl::Cubic) }
}

/// A video of up to 2 Mbit/s, with three outages of 3 s at intervals of 10 s. The paper gives no rate for its links:
/// this one has a quarter to spare.
pub fn scenario(config: Config, rtt: Span) -> Scenario {
    let link = Link::new(Bitrate::kbps(2500), rtt).queue_bytes(64_000);
    let link = [5.0, 15.0, 25.0].into_iter().fold(link, |link, at| link.outage(Instant::secs(at), Span::secs(3.0)));
    let mut media = Media::up_to(480).silent();
    media.ladder.push((576, Bitrate::kbps(2000)));
    Scenario::new(link).media(media).acks(AckPolicy::every(2)).config(config).lasting(Span::secs(60.0))
}

/// The delay of each judged frame that arrived, in the title's order: how far it was behind a source that runs in
/// real time from the first frame sent. Work-ahead makes it negative.
fn delays(outcome: &Outcome) -> Vec<(MediaTime, Span)> {
    let sent = &outcome.viewers[0].sent;
    let start = sent.first().map_or(Instant::ZERO, |first| first.at);
    let arrivals =
        sent.iter().filter(|frame| frame.time < JUDGED).filter_map(|frame| Some((frame.time, frame.arrived?)));
    let mut delays: Vec<_> = arrivals.map(|(time, at)| (time, at - start - (time - MediaTime::ZERO))).collect();
    delays.sort();
    delays.dedup_by_key(|(time, _)| *time);
    delays
}

/// The share of the title's frames that arrived within [`BOUND`]. A frame that was left out counts against it.
pub fn accepted(outcome: &Outcome) -> f64 {
    let frames = JUDGED.as_secs() * outcome.frame_rate.as_fps();
    delays(outcome).iter().filter(|(_, delay)| *delay <= BOUND).count() as f64 / frames
}

pub(super) fn report(seeds: u64) -> Section {
    let mut table = Table::new([
        "Throttling",
        "Within 2 s at 40 ms: paper",
        "ours",
        "Within 2 s at 166 ms: paper",
        "ours",
        "Mean lines at 166 ms",
    ]);
    let mut chart = Chart::new("Frame delay at a round trip of 166 ms, s", "place in the title, s");
    for (name, paper, config) in [
        ("None", ["0.46", "0.27"], config(Throttle::Off)),
        ("iEXP", ["0.53", "1.00"], config(Throttle::Exponential)),
        ("iOPT", ["0.80", "0.32"], config(Throttle::Optimal(BOUND))),
        ("Default profile, none", [""; 2], tuned(RateControl::Cubic)),
        ("Default profile, iOPT", [""; 2], Config { throttle: Throttle::Optimal(BOUND), ..tuned(RateControl::Cubic) }),
    ] {
        let [near, far] = [40, 166].map(|rtt| runs(&scenario(config.clone(), Span::millis(rtt)), seeds));
        let height = Cell::over(&far, 0, |run| run.between(Instant::ZERO, Instant::secs(35.0)).viewer(0).mean_height());
        let ours = |runs| Cell::over(runs, 2, accepted);
        table.row(name, [Cell::text(paper[0]), ours(&near), Cell::text(paper[1]), ours(&far), height]);
        if config.loops.profile == Profile::Paper {
            chart = chart
                .line(name, delays(&far[0]).iter().step_by(4).map(|(time, late)| (time.as_secs(), late.as_secs())));
        }
    }
    let text = "A video of up to 2 Mbit/s on 2.5 Mbit/s under Cubic, with outages of 3 s at 5, 15 and 25 s.";
    Section::new("Throttling after outages (Khan 6.3)", text, table).chart(chart)
}
