//! The results that come from the idealised models.

use crate::measure;
use crate::report::{self, Cell, Chart, Section, Table};
use crate::theory::{FlowControl, Pll, ThreeThresholds};

pub fn pll(_seeds: u64) -> Section {
    const STEPS: usize = 5000;
    let filtered = Pll { lowpass: 0.01, ..Pll::BASIC };
    let distant = Pll { delay: 13, lowpass: 0.5, gain: 0.1, compensation: 0.01 };
    let errors = |pll: Pll, steps| {
        // A delay of 1 hides its instability until the speed changes.
        let speeds = (0..steps).map(move |step| if pll.delay == 1 && step >= 10 { 2.0 } else { 1.0 });
        pll.run(speeds).into_iter().zip(1..).map(|(step, number)| (f64::from(number), step.error))
    };
    let mut table = Table::new(["Loop", "Thesis", "Largest error", "Swing in the last 100 of 5000 steps"]);
    for (name, claim, pll) in [
        ("Lowpass 0.01", "largest error 10.21", filtered),
        ("Delay 1", "oscillates for ever", Pll { delay: 1, ..Pll::BASIC }),
        ("Delay 2", "diverges", Pll { delay: 2, ..Pll::BASIC }),
        ("Delay 13, gain 0.1, lowpass 0.5, compensation 0.01", "converges very slowly", distant),
    ] {
        let largest = errors(pll, STEPS).map(|(_, error)| error.abs()).fold(0.0, f64::max);
        let last = errors(pll, STEPS).skip(STEPS - 100).map(|(_, error)| error);
        let (low, high) = last.fold((f64::MAX, f64::MIN), |(low, high), error| (low.min(error), high.max(error)));
        table.row(name, [Cell::text(claim), Cell::number(largest, 3), Cell::number(high - low, 3)]);
    }
    let chart = Chart::new("Phase error", "step")
        .line("lowpass 0.01", errors(filtered, 300))
        .line("delay 13", errors(distant, 300));
    Section::new("Phase-lock loop (Cen 3.5)", "A local clock follows a reference of speed 1.", table).chart(chart)
}

pub fn flow_control(_seeds: u64) -> Section {
    let bandwidths = || (0..600).map(|step| if (350..500).contains(&step) { 40.0 } else { 30.0 });
    let mut table = Table::new(["Loop", "Steps to reach 30", "Steps of heavy loss after the fall", "Final rate"]);
    let mut chart = Chart::new("Rate sent, over a bandwidth of 30, 40 and 30", "step");
    for (name, control) in [
        ("basic", FlowControl::BASIC),
        ("lowpass 0.2", FlowControl { lowpass: 0.2, ..FlowControl::BASIC }),
        ("latency 8", FlowControl { delay: 8, ..FlowControl::BASIC }),
    ] {
        let steps = control.run(bandwidths());
        let climbing = steps.iter().take_while(|step| step.received < step.bandwidth).count();
        let losing = steps.iter().filter(|step| step.dropped > 2.0 * control.increment).count();
        let last = steps.last().map_or(0.0, |step| step.sent);
        table.row(name, [climbing as f64, losing as f64, last].map(|value| Cell::number(value, 0)));
        chart = chart.line(name, steps.iter().zip(0..).map(|(step, number)| (f64::from(number), step.sent)));
    }
    Section::new("Flow control (Cen 3.6)", "The loop sends one unit more than arrives.", table).chart(chart)
}

pub fn smoothness(_seeds: u64) -> Section {
    let mut table = Table::new(["Frames shown", "Thesis", "Ours"]);
    let cases: [(&[u32], u32, &str); 4] = [
        (&[1, 3, 5], 5, "√(2/5) = 0.632"),
        (&[1, 3, 7, 9], 9, "4/3 = 1.333"),
        (&[1, 3, 5, 7, 9], 9, "2/3 = 0.667"),
        (&[1, 3, 4, 7, 9], 9, "√7/3 = 0.882"),
    ];
    for (shown, frames, given) in cases {
        let ours = measure::smoothness(shown.iter().copied(), frames);
        table.row(format!("{shown:?} of {frames}"), [Cell::text(given), Cell::number(ours, 3)]);
    }
    Section::new("Smoothness S (Cen 6.5.2)", "The root mean square of the shown picture's age, in frames.", table)
}

pub fn first_passage(seeds: u64) -> Section {
    let section = report::first_passage(&[1.0, 5.0, 10.0].map(ThreeThresholds::example), seeds);
    Section { title: "First passage (GRAMS V)".into(), ..section.expect("the paper's example is a valid model") }
}
