//! Cen's table 6.4: what each loop adds on a modem that carries a fifth of the clip's rate.

use weir_engine::{Config, RateControl};
use weir_wire::Span;

use super::{SMALL, notebook, ppp, testbed};
use crate::Scenario;
use crate::papers::{published, runs};
use crate::report::{Cell, Chart, Section, Table};

/// The published loops, each on or off.
pub fn loops(scp: bool, qos: bool, sync: bool) -> Config {
    let mut config = published(if scp { RateControl::Scp } else { RateControl::Open });
    (config.loops.qos, config.loops.sync) = (qos, sync);
    config
}

/// The small clip's 9259 frames.
pub fn scenario(config: Config) -> Scenario {
    testbed(ppp(), &[SMALL], 9259.0 / 30.0).config(config).viewer(notebook())
}

pub(crate) fn report(seeds: u64) -> Section {
    let mut table = Table::new([
        "Loops",
        "Sent fps: thesis",
        "ours",
        "Shown fps: thesis",
        "ours",
        "S: thesis",
        "ours",
        "Stalled, s",
    ]);
    let mut chart = Chart::new("Frames shown a second", "seconds");
    for (name, thesis, config) in [
        ("None", ["30.00", "0.41", "116"], loops(false, false, false)),
        ("QoS and sync", ["4.35", "2.36", "18.8"], loops(false, true, true)),
        ("SCP and sync", ["2.82", "2.81", "9.06"], loops(true, false, true)),
        ("All three", ["2.75", "2.75", "9.04"], loops(true, true, true)),
        ("Weir's defaults", [""; 3], Config::default()),
    ] {
        let runs = runs(&scenario(config), seeds);
        let ours = [
            Cell::over(&runs, 2, |run| run.viewers[0].sent.len() as f64 / run.end.as_secs()),
            Cell::over(&runs, 2, |run| run.viewers[0].shown.len() as f64 / run.end.as_secs()),
            Cell::over(&runs, 1, |run| run.whole().viewer(0).smoothness()),
        ];
        let pairs = thesis.into_iter().zip(ours).flat_map(|(thesis, ours)| [Cell::text(thesis), ours]);
        table.row(name, pairs.chain([Cell::over(&runs, 0, |run| run.whole().viewer(0).stalled().as_secs())]));
        chart = chart.line(name, runs[0].whole().series(Span::secs(10.0), |part| part.viewer(0).fps()));
    }
    let text = "A clip of 141 kbit/s at 30 fps on 28.8 kbit/s, behind a queue of 15 s.";
    Section::new("The three loops on a modem (Cen, table 6.4)", text, table).chart(chart)
}
