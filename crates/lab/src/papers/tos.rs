//! Tos's experiments (2012, chapter 4): controllers of the loss fraction, beside traffic that comes and goes.

use weir_engine::{Config, RateControl};
use weir_wire::{Bitrate, Instant, Latency, Span};

use super::{each_seed, greedy, isolated, tuned};
use crate::measure::Spread;
use crate::report::{Cell, Chart, Section, Table};
use crate::units::InKbps;
use crate::{AckPolicy, CrossTraffic, Link, Media, Period, Scenario, Viewer};

/// Figures count from here.
pub const SETTLED: Instant = Instant::secs(30.0);
const RTT: Span = Span::millis(60);
const QUEUE_BYTES: usize = 50_000;
const SECOND: Span = Span::secs(1.0);

/// The thesis's bottleneck, with ns-2's queue of 50 packets. Four sources of 1 Mbit/s each come and go.
fn testbed(config: Config, seconds: f64) -> Scenario {
    let link = Link::new(Bitrate::kbps(5000), RTT).queue_bytes(QUEUE_BYTES);
    let background =
        CrossTraffic { mean_rate: Bitrate::kbps(2000), shape: 3.0, sources: 4, mean_period: Span::secs(40.0) };
    let scenario = Scenario::new(link).cross_traffic(background).acks(AckPolicy::IMMEDIATE);
    scenario.config(config).lasting(Span::secs(seconds))
}

/// A stream that always has more to send than the link can carry, beside the other traffic.
pub fn scenario(config: Config, seconds: f64) -> Scenario {
    testbed(config, seconds).media(endless())
}

/// The same stream with 3 Mbit/s to itself, so that the controller has nothing to follow.
pub fn undisturbed(config: Config) -> Scenario {
    let link = Link::new(Bitrate::kbps(3000), RTT).queue_bytes(QUEUE_BYTES).jitter(Span::millis(2));
    Scenario::new(link).acks(AckPolicy::IMMEDIATE).config(config).media(endless()).lasting(Span::secs(90.0))
}

fn endless() -> Media {
    Media::single(1080, Bitrate::kbps(8000)).silent()
}

/// The mean change of the sending rate from one second to the next, as a share of the mean rate.
pub fn roughness(period: Period) -> f64 {
    let rates = period.series(SECOND, sending_kbps);
    let change = Spread::of(rates.windows(2).map(|pair| (pair[1].1 - pair[0].1).abs())).mean;
    change / sending_kbps(period).max(1.0)
}

fn sending_kbps(period: Period) -> f64 {
    period.viewer(0).sending_rate().in_kbps()
}

fn loss_percent(period: Period) -> f64 {
    100.0 * period.viewer(0).loss()
}

pub(super) fn pid_report(seeds: u64) -> Section {
    let mut table = Table::new(["Sender", "Thesis", "Loss, %", "Link used, %", "Sent, kbit/s"]);
    let (mut rates, mut losses) = (Chart::new("Rate sent, kbit/s", "seconds"), Chart::new("Loss, %", "seconds"));
    let steady = |kbps| {
        let media = Media { variation: 0.0, key_weight: 2.0, ..Media::single(720, Bitrate::kbps(kbps)).silent() };
        // A low-latency stream leaves frame by frame.
        testbed(isolated(RateControl::Open), 180.0).media(media).viewer(Viewer::default().latency(Latency::Low))
    };
    for (name, claim, scenario) in [
        ("PID", "loss at 5%, link full", scenario(greedy(RateControl::Pid), 180.0)),
        ("PID, default profile", "", scenario(tuned(RateControl::Pid), 180.0)),
        ("PID, alone on 3 Mbit/s", "", undisturbed(greedy(RateControl::Pid))),
        ("Fixed 4 Mbit/s", "high loss", steady(4000)),
        ("Fixed 2 Mbit/s", "low loss, link not full", steady(2000)),
    ] {
        let runs = each_seed(&scenario, seeds, |run| {
            let (all, step) = (run.after(SETTLED), SECOND * 2.0);
            let series = [sending_kbps, loss_percent].map(|figure| run.whole().series(step, figure));
            ([loss_percent(all), 100.0 * all.utilisation(), sending_kbps(all)], series)
        });
        let cells =
            [1, 1, 0].into_iter().enumerate().map(|(at, decimals)| Cell::over(&runs, decimals, |run| run.0[at]));
        table.row(name, [Cell::text(claim)].into_iter().chain(cells));
        if !claim.is_empty() {
            let [rate, loss] = runs[0].1.clone();
            (rates, losses) = (rates.line(name, rate), losses.line(name, loss));
        }
    }
    let text = "5 Mbit/s and 60 ms, beside 0 to 4 Mbit/s of other traffic. Figures are for 30 to 180 s.";
    Section::new("PID on the loss fraction (Tos 4.3)", text, table).chart(rates).chart(losses)
}

pub(super) fn mrac_report(seeds: u64) -> Section {
    let mut table = Table::new(["Controller", "Thesis", "Change a second, % of the rate", "Sent, kbit/s", "Loss, %"]);
    let mut chart = Chart::new("Rate sent, kbit/s", "seconds");
    for (name, claim, config) in [
        ("TFRC", "abrupt, oscillates", greedy(RateControl::Tfrc)),
        ("MRAC", "smoother, loss below 5%", greedy(RateControl::Mrac)),
        ("TFRC, default profile", "", tuned(RateControl::Tfrc)),
        ("MRAC, default profile", "", tuned(RateControl::Mrac)),
    ] {
        let runs = each_seed(&scenario(config, 360.0), seeds, |run| {
            let all = run.after(SETTLED);
            (
                [100.0 * roughness(all), sending_kbps(all), loss_percent(all)],
                run.whole().series(SECOND * 2.0, sending_kbps),
            )
        });
        let cells =
            [1, 0, 1].into_iter().enumerate().map(|(at, decimals)| Cell::over(&runs, decimals, |run| run.0[at]));
        table.row(name, [Cell::text(claim)].into_iter().chain(cells));
        if !claim.is_empty() {
            chart = chart.line(name, runs[0].1.clone());
        }
    }
    let text = "The same link and traffic. Figures are for 30 to 360 s.";
    Section::new("MRAC against TFRC (Tos 4.4)", text, table).chart(chart)
}
