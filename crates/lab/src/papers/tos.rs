//! Tos's experiments (2012, chapter 4): controllers of the loss fraction, beside traffic that comes and goes.

use weir_engine::RateControl;
use weir_wire::{Bitrate, Instant, Latency, Span};

use super::{each_seed, isolated};
use crate::measure::Spread;
use crate::report::{Cell, Chart, Section, Table};
use crate::units::InKbps;
use crate::{AckPolicy, CrossTraffic, Link, Media, Period, Scenario, Viewer};

/// Figures count from here.
pub const SETTLED: Instant = Instant::secs(30.0);
const SECOND: Span = Span::secs(1.0);

/// The thesis's bottleneck, with ns-2's queue of 50 packets. Four sources of 1 Mbit/s each come and go, and the
/// stream always has more to send than the link can carry.
pub fn scenario(rate_control: RateControl, seconds: f64) -> Scenario {
    let link = Link::new(Bitrate::kbps(5000), Span::millis(60)).queue_bytes(50_000);
    let background =
        CrossTraffic { mean_rate: Bitrate::kbps(2000), shape: 3.0, sources: 4, mean_period: Span::secs(40.0) };
    let media = Media { variation: 0.0, ..Media::single(1080, Bitrate::kbps(8000)).silent() };
    let scenario = Scenario::new(link).cross_traffic(background).media(media).acks(AckPolicy::IMMEDIATE);
    scenario
        .config(isolated(rate_control))
        .viewer(Viewer::default().latency(Latency::Normal))
        .lasting(Span::secs(seconds))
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
        let mut config = isolated(RateControl::Open);
        config.loops.sync = false;
        scenario(RateControl::Open, 180.0).media(media).config(config)
    };
    for (name, claim, scenario) in [
        ("PID", "loss at 5%, link full", scenario(RateControl::Pid, 180.0)),
        ("Steady 4 Mbit/s", "high loss", steady(4000)),
        ("Steady 2 Mbit/s", "low loss, link not full", steady(2000)),
    ] {
        let runs = each_seed(&scenario, seeds, |run| {
            let (all, step) = (run.after(SETTLED), SECOND * 2.0);
            let series = [sending_kbps, loss_percent].map(|figure| run.whole().series(step, figure));
            ([loss_percent(all), 100.0 * all.utilisation(), sending_kbps(all)], series)
        });
        let cells =
            [1, 1, 0].into_iter().enumerate().map(|(at, decimals)| Cell::over(&runs, decimals, |run| run.0[at]));
        table.row(name, [Cell::text(claim)].into_iter().chain(cells));
        let [rate, loss] = runs[0].1.clone();
        (rates, losses) = (rates.line(name, rate), losses.line(name, loss));
    }
    let text = "5 Mbit/s and 60 ms, beside 0 to 4 Mbit/s of other traffic. Figures are for 30 to 180 s.";
    Section::new("PID on the loss fraction (Tos 4.3)", text, table).chart(rates).chart(losses)
}

pub(super) fn mrac_report(seeds: u64) -> Section {
    let mut table = Table::new(["Controller", "Thesis", "Change a second, % of the rate", "Sent, kbit/s", "Loss, %"]);
    let mut chart = Chart::new("Rate sent, kbit/s", "seconds");
    for (name, claim, control) in
        [("TFRC", "abrupt, oscillates", RateControl::Tfrc), ("MRAC", "smoother, loss below 5%", RateControl::Mrac)]
    {
        let runs = each_seed(&scenario(control, 360.0), seeds, |run| {
            let all = run.after(SETTLED);
            (
                [100.0 * roughness(all), sending_kbps(all), loss_percent(all)],
                run.whole().series(SECOND * 2.0, sending_kbps),
            )
        });
        let cells =
            [1, 0, 1].into_iter().enumerate().map(|(at, decimals)| Cell::over(&runs, decimals, |run| run.0[at]));
        table.row(name, [Cell::text(claim)].into_iter().chain(cells));
        chart = chart.line(name, runs[0].1.clone());
    }
    let text = "The same link and traffic. Figures are for 30 to 360 s.";
    Section::new("MRAC against TFRC (Tos 4.4)", text, table).chart(chart)
}
