//! The scenario file. `docs/internals/lab.md` lists its keys.

mod link;
mod media;
mod origin;
pub mod quantity;
mod viewer;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Deserialize;
use weir_lab::{AckPolicy, Congestion, CrossTraffic, Scenario, Trace};
use weir_wire::Instant;

use crate::input::read_text;
use link::LinkTable;
use media::MediaTable;
use origin::OriginTable;
use quantity::{Count, DatagramBytes, Kbps, Length, Millis, Seconds, Shape};
use viewer::ViewerTable;

/// A run keeps a record of every packet, so its traffic is limited: this is about ten million packets.
const MAX_GIGABYTES: f64 = 12.0;
/// The most hours of watching in one run, over all viewers.
const MAX_VIEWER_HOURS: f64 = 48.0;
/// The most flows, and the most entries of cross traffic.
const MAX_COMPETITORS: usize = 100;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ScenarioFile {
    /// Where the file is; paths in it start from its folder.
    #[serde(skip)]
    path: PathBuf,
    title: Option<String>,
    pub seconds: Option<Length>,
    pub seeds: Option<Count>,
    measure_from_s: Option<Seconds>,
    datagram_bytes: Option<DatagramBytes>,
    line_kbps: Option<Kbps>,
    acks: AckTable,
    origin: OriginTable,
    media: MediaTable,
    link: LinkTable,
    switch: Vec<SwitchTable>,
    flow: Vec<FlowTable>,
    cross: Vec<CrossTable>,
    viewer: Vec<ViewerTable>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct AckTable {
    packets: Option<Count>,
    interval_ms: Option<Millis>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SwitchTable {
    at_s: Seconds,
    link: LinkTable,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FlowTable {
    kind: Congestion,
    from_s: Option<Seconds>,
    to_s: Option<Seconds>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CrossTable {
    kbps: Kbps,
    shape: Shape,
    sources: Option<Count>,
    period_s: Option<Length>,
}

/// Calls a builder's method if the file gives a value for it.
fn set<B, T>(builder: B, value: Option<T>, method: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => method(builder, value),
        None => builder,
    }
}

impl ScenarioFile {
    pub fn read(path: &Path) -> Result<Self> {
        let file: Self =
            toml::from_str(&read_text(path)?).map_err(|error| anyhow!("in {}: {error}", path.display()))?;
        Ok(Self { path: path.to_owned(), ..file })
    }

    pub fn title(&self) -> String {
        self.title.clone().unwrap_or_else(|| self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned())
    }

    /// When the figures start to count.
    pub fn measure_from(&self) -> Instant {
        self.measure_from_s.map_or(Instant::ZERO, Seconds::instant)
    }

    /// The scenario, with `trace` in place of its first link's rate if there is one.
    pub fn build(&self, trace: Option<Trace>) -> Result<Scenario> {
        let built = self.scenario(trace);
        if self.path.as_os_str().is_empty() {
            built
        } else {
            built.with_context(|| format!("in {}", self.path.display()))
        }
    }

    fn scenario(&self, trace: Option<Trace>) -> Result<Scenario> {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let acks = match (self.acks.packets, self.acks.interval_ms) {
            (None, None) => AckPolicy::CHROMIUM,
            (Some(packets), None) => AckPolicy::every(packets.0 as u32),
            (None, Some(interval)) => AckPolicy::Interval(interval.span()),
            _ => bail!("`[acks]` has both `packets` and `interval_ms`. Keep one"),
        };
        let mut scenario = Scenario::new(self.link.build(folder, trace)?);
        scenario = scenario.config(self.origin.build()).media(self.media.build()?).acks(acks);
        scenario = set(scenario, self.seconds, |scenario, length| scenario.lasting(length.span()));
        scenario = set(scenario, self.datagram_bytes, |scenario, bytes| scenario.max_datagram(bytes.0 as usize));
        scenario = set(scenario, self.line_kbps, |scenario, kbps| scenario.line_rate(kbps.rate()));
        for switch in &self.switch {
            scenario = scenario.switch_to(switch.at_s.instant(), switch.link.build(folder, None)?);
        }
        for flow in &self.flow {
            let period =
                flow.from_s.map_or(Instant::ZERO, Seconds::instant)..flow.to_s.map_or(Instant::MAX, Seconds::instant);
            ensure!(!period.is_empty(), "a flow ends before it starts. Make `to_s` greater than `from_s`");
            scenario = scenario.flow(flow.kind, period);
        }
        for cross in &self.cross {
            let usual = CrossTraffic::pareto(cross.kbps.rate(), cross.shape.0);
            scenario = scenario.cross_traffic(CrossTraffic {
                sources: cross.sources.map_or(usual.sources, |count| count.0 as u32),
                mean_period: cross.period_s.map_or(usual.mean_period, Length::span),
                ..usual
            });
        }
        for viewer in &self.viewer {
            scenario = scenario.viewer(viewer.build()?);
        }
        self.check_size(&scenario)?;
        Ok(scenario)
    }

    fn check_size(&self, scenario: &Scenario) -> Result<()> {
        let (seconds, gigabytes) = (scenario.duration().as_secs(), scenario.traffic_estimate() / 1e9);
        ensure!(
            self.measure_from().as_secs() < seconds,
            "nothing is left to measure. Make `measure_from_s` less than the run's {seconds} seconds"
        );
        ensure!(
            self.flow.len().max(self.cross.len()) <= MAX_COMPETITORS,
            "there is too much competing traffic. Give at most {MAX_COMPETITORS} each of `[[flow]]` and `[[cross]]`"
        );
        ensure!(
            self.viewer.len() as f64 * seconds <= MAX_VIEWER_HOURS * 3600.0,
            "the viewers watch for over {MAX_VIEWER_HOURS} hours in all. Lower `seconds`, or use fewer viewers"
        );
        ensure!(
            gigabytes <= MAX_GIGABYTES,
            "the run would send about {gigabytes:.0} GB, and the limit is {MAX_GIGABYTES}. Lower `seconds` or the rates"
        );
        Ok(())
    }
}
