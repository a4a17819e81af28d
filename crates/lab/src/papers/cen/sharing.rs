//! Cen 4.4.1 and 5.5.1: of two latency-policy flows the earlier starves, while two SCP flows share.

use weir_engine::RateControl;
use weir_wire::{Instant, Span};

use super::{SMALL, ppp, testbed};
use crate::papers::{greedy, runs};
use crate::report::{Cell, Chart, Section, Table};
use crate::units::InKbps;
use crate::{MAX_DATAGRAM, Scenario, Viewer};

/// Figures count from here.
pub const SETTLED: Instant = Instant::secs(300.0);

/// Two streams that always have more to send. The second starts a minute after the first.
pub fn scenario(rate_control: RateControl) -> Scenario {
    let both = testbed(ppp(), &[SMALL], 480.0)
        .viewer(Viewer::default())
        .viewer(Viewer::default().joining(Instant::secs(60.0)));
    // The thesis gave the latency policy packets of 400 bytes, and SCP full ones.
    let datagram = if rate_control == RateControl::PacketRate { 400 } else { MAX_DATAGRAM };
    both.config(greedy(rate_control)).max_datagram(datagram)
}

pub(crate) fn report(seeds: u64) -> Section {
    let mut table = Table::new(["Control", "Thesis", "Earlier, kbit/s", "Later, kbit/s", "Jain index", "Queueing, s"]);
    let mut charts = Vec::new();
    for (name, claim, control) in [
        ("Latency policy", "the earlier backs off completely", RateControl::PacketRate),
        ("SCP", "stable shares, the later larger", RateControl::Scp),
    ] {
        let runs = runs(&scenario(control), seeds);
        let rate = |index| Cell::over(&runs, 1, |run| run.after(SETTLED).viewer(index).rate().in_kbps());
        let jain = Cell::over(&runs, 2, |run| run.after(SETTLED).jain());
        let queueing = Cell::over(&runs, 2, |run| run.after(SETTLED).queueing(0.5).as_secs());
        table.row(name, [Cell::text(claim), rate(0), rate(1), jain, queueing]);
        let rates = |index| runs[0].whole().series(Span::secs(10.0), |part| part.viewer(index).rate().in_kbps());
        charts.push(
            Chart::new(format!("{name}: rate, kbit/s"), "seconds").line("earlier", rates(0)).line("later", rates(1)),
        );
    }
    let text = "Two streams on 28.8 kbit/s, the second from 60 s. Figures are for 300 to 480 s.";
    Section { charts, ..Section::new("Two flows on one modem (Cen 4.4.1, 5.5.1)", text, table) }
}
