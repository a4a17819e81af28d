//! Cen 5.5.1: SCP fills a modem without filling its queue, and TCP fills both.

use weir_engine::{Config, RateControl};
use weir_wire::{Instant, Span};

use super::{SMALL, ppp, testbed};
use crate::papers::{greedy, runs};
use crate::report::{Cell, Chart, Section, Table};
use crate::units::InKbps;
use crate::{Congestion, Scenario};

/// Figures count from here.
pub const SETTLED: Instant = Instant::secs(60.0);

/// A stream that always has more to send, alone on the modem.
pub fn stream(config: Config) -> Scenario {
    testbed(ppp(), &[SMALL], 300.0).config(config)
}

/// A Reno transfer alone on the modem.
pub fn transfer() -> Scenario {
    testbed(ppp(), &[SMALL], 300.0).flow(Congestion::Reno, Instant::ZERO..Instant::MAX)
}

pub(crate) fn report(seeds: u64) -> Section {
    let mut table = Table::new([
        "Sender",
        "Thesis: rate, kbit/s",
        "Thesis: queueing, s",
        "Rate, kbit/s",
        "Queueing, median, s",
        "Queueing, most, s",
    ]);
    let mut chart = Chart::new("Queueing, s", "seconds");
    for (name, [their_rate, their_queueing], scenario) in [
        ("SCP", ["26.9", "1.2"], stream(greedy(RateControl::Scp))),
        ("TCP Reno", ["as fast", "16"], transfer()),
        ("Weir's defaults", ["", ""], stream(Config::default())),
    ] {
        let runs = runs(&scenario, seeds);
        let rate = Cell::over(&runs, 1, |run| run.after(SETTLED).carried().in_kbps());
        let queueing = |share| Cell::over(&runs, 2, |run| run.after(SETTLED).queueing(share).as_secs());
        table.row(name, [Cell::text(their_rate), Cell::text(their_queueing), rate, queueing(0.5), queueing(1.0)]);
        chart = chart.line(name, runs[0].whole().series(Span::secs(5.0), |part| part.queueing(0.5).as_secs()));
    }
    Section::new("SCP on a modem (Cen 5.5.1)", "One sender on 28.8 kbit/s, behind a queue of 15 s.", table).chart(chart)
}
