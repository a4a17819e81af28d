//! `weir-lab`: runs scenarios and the papers' experiments, and writes reports. `docs/internals/lab.md` is its manual.

mod cli;
mod file;
mod input;
mod output;
mod page;
mod plot;
mod traces;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use weir_lab::papers::EXPERIMENTS;
use weir_lab::report::{self, Section};
use weir_lab::theory::{FlowControl, Pll};

use cli::{Cli, Command};
use file::ScenarioFile;
use file::quantity::{Count, Length};
use output::Report;

const TRACE_SECONDS: Length = Length(45.0);

fn main() -> ExitCode {
    let cli = Cli::parse();
    match run(cli.command).and_then(|report| report.publish(&cli.out)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", format!("{error:#}").trim_end());
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<Report> {
    let section = match command {
        Command::Papers { names, seeds, update } => return papers(&names, seeds, update.as_deref()),
        Command::Run { scenario, seeds, dump } => run_scenario(&ScenarioFile::read(&scenario)?, seeds, dump)?,
        Command::Traces { folder, scenario, seconds } => {
            let mut base = scenario.as_deref().map(ScenarioFile::read).transpose()?.unwrap_or_default();
            base.seconds = seconds.or(base.seconds).or(Some(TRACE_SECONDS));
            traces::run(&folder, &base)?
        }
        Command::Sessions { folder, seconds, half, clips, ladder } => {
            let traces = traces::read_all(&folder)?.into_iter().skip(half.map_or(0, |half| usize::from(half) - 1));
            let traces: Vec<_> = traces.step_by(if half.is_some() { 2 } else { 1 }).collect();
            anyhow::ensure!(!traces.is_empty(), "{} has only one trace. Leave out --half", folder.display());
            weir_lab::sessions::report(&traces, seconds.span(), input::read_footage(&clips, &ladder)?.as_ref())
        }
        Command::Guards { seeds, traces, update } => guards(seeds, traces.as_deref(), update.as_deref())?,
        Command::Pll { shape, gain, compensation, speeds, limit } => {
            let (delay, lowpass) = (shape.delay.0 as usize, shape.lowpass.0);
            let pll = Pll { delay, lowpass, gain: gain.0, compensation: compensation.0 };
            report::pll(pll, &shape.schedule(&speeds), limit.map(|limit| limit.0))
        }
        Command::FlowControl { shape, increment, bandwidths } => {
            let control =
                FlowControl { delay: shape.delay.0 as usize, lowpass: shape.lowpass.0, increment: increment.0 };
            report::flow_control(control, &shape.schedule(&bandwidths))
        }
        Command::FirstPassage(buffers) => report::first_passage(&buffers.models(), buffers.seeds.0 as u64)?,
    };
    Ok(section.into())
}

fn run_scenario(file: &ScenarioFile, seeds: Option<Count>, dump: Option<Length>) -> Result<Section> {
    let scenario = file.build(None)?;
    let seeds = seeds.or(file.seeds).map_or(1, |count| count.0 as u64);
    let first = scenario.run();
    if let Some(step) = dump {
        for index in 0..first.viewers.len() {
            let _ = writeln!(std::io::stdout(), "{}\n", first.whole().viewer(index).dump(step.span()));
        }
    }
    let charts = report::run_charts(&first);
    let others = (2..=seeds).map(|seed| scenario.clone().seed(seed).run());
    let table = report::run_table([first].into_iter().chain(others), file.measure_from());
    let mut text = format!("Figures from {} s to {} s.", file.measure_from().as_secs(), scenario.duration().as_secs());
    if seeds > 1 {
        text += &format!(" They are the mean and standard deviation over {seeds} seeds; the plots show the first.");
    }
    Ok(Section { charts, ..Section::new(file.title(), text, table) })
}

fn guards(seeds: Count, folder: Option<&Path>, page: Option<&Path>) -> Result<Section> {
    let traces = folder.map(traces::read_all).transpose()?.unwrap_or_default();
    let section = weir_lab::guards::report(seeds.0 as u64, &traces);
    if let Some(page) = page {
        page::update(page, &[("guards", section.clone())])?;
    }
    Ok(section)
}

fn papers(names: &[String], seeds: Count, page: Option<&Path>) -> Result<Report> {
    let chosen = EXPERIMENTS.iter().filter(|one| names.is_empty() || names.iter().any(|name| name == one.name));
    let chosen = chosen.inspect(|experiment| eprintln!("Running {}", experiment.name));
    let results: Vec<_> = chosen.map(|experiment| (experiment.name, (experiment.run)(seeds.0 as u64))).collect();
    if let Some(page) = page {
        page::update(page, &results)?;
    }
    let sections = results.into_iter().map(|(_, section)| section).collect();
    Ok(Report { title: "The papers' experiments".into(), sections })
}
