//! Results as tables and charts. The `weir-lab` binary draws them; their JSON form is these types.

mod models;
mod run;

use serde::Serialize;

use crate::measure::Spread;
pub use models::{first_passage, flow_control, pll};
pub use run::{run_charts, run_table};

/// The most points in a drawn line.
const MAX_POINTS: usize = 600;

/// One subject of a report.
#[derive(Clone, Debug, Serialize)]
pub struct Section {
    /// Its heading.
    pub title: String,
    /// What was run.
    pub text: String,
    /// Its figures.
    pub table: Table,
    /// Its plots.
    pub charts: Vec<Chart>,
}

impl Section {
    /// A section without plots.
    pub fn new(title: impl Into<String>, text: impl Into<String>, table: Table) -> Self {
        Self { title: title.into(), text: text.into(), table, charts: Vec::new() }
    }

    /// Adds a plot.
    pub fn chart(mut self, chart: Chart) -> Self {
        self.charts.push(chart);
        self
    }
}

/// Rows of cells under headings.
#[derive(Clone, Debug, Serialize)]
pub struct Table {
    /// The headings.
    pub columns: Vec<String>,
    /// The rows.
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// An empty table.
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row that starts with its name.
    pub fn row(&mut self, name: impl Into<String>, cells: impl IntoIterator<Item = Cell>) {
        self.rows.push([Cell::Text(name.into())].into_iter().chain(cells).collect());
    }
}

/// One entry of a table.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Cell {
    /// Words.
    Text(String),
    /// A measurement, over one run or several.
    Figure {
        /// Its mean and deviation.
        #[serde(flatten)]
        spread: Spread,
        /// How many decimals to show.
        #[serde(skip)]
        decimals: usize,
    },
}

impl Cell {
    /// Words.
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    /// One number.
    pub fn number(value: f64, decimals: usize) -> Self {
        Self::spread([value], decimals)
    }

    /// The mean and deviation of several runs' values.
    pub fn spread(values: impl IntoIterator<Item = f64>, decimals: usize) -> Self {
        Self::Figure { spread: Spread::of(values), decimals }
    }

    /// The same, of one measure of each run.
    pub fn over<T>(runs: &[T], decimals: usize, measure: impl Fn(&T) -> f64) -> Self {
        Self::spread(runs.iter().map(measure), decimals)
    }
}

impl std::fmt::Display for Cell {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Self::Text(ref text) => out.write_str(text),
            Self::Figure { spread: Spread { mean, .. }, .. } if !mean.is_finite() => out.write_str("∞"),
            Self::Figure { spread: Spread { mean, .. }, .. } if mean.abs() >= 1e9 => write!(out, "{mean:.2e}"),
            Self::Figure { spread: Spread { mean, deviation }, decimals } => {
                write!(out, "{mean:.decimals$}")?;
                let shows = deviation * 10f64.powi(decimals as i32) >= 0.5;
                if shows { write!(out, " ± {deviation:.decimals$}") } else { Ok(()) }
            }
        }
    }
}

/// Lines over common axes.
#[derive(Clone, Debug, Serialize)]
pub struct Chart {
    /// What the vertical axis shows, with its unit.
    pub title: String,
    /// What the horizontal axis shows, with its unit.
    pub x: String,
    /// The lines.
    pub lines: Vec<Line>,
}

/// One line of a chart.
#[derive(Clone, Debug, Serialize)]
pub struct Line {
    /// Its name in the legend.
    pub name: String,
    /// Its finite points, from left to right.
    pub points: Vec<(f64, f64)>,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x: impl Into<String>) -> Self {
        Self { title: title.into(), x: x.into(), lines: Vec::new() }
    }

    /// Adds a line. A long one is thinned to the lowest and highest point of each stretch, so that peaks stay.
    pub fn line(mut self, name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut points: Vec<_> = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        if points.len() > MAX_POINTS {
            let extremes = points.chunks(points.len().div_ceil(MAX_POINTS / 2)).flat_map(|stretch| {
                let (low, high) = stretch.iter().fold((stretch[0], stretch[0]), |(low, high), &point| {
                    (if point.1 < low.1 { point } else { low }, if point.1 > high.1 { point } else { high })
                });
                if low.0 <= high.0 { [low, high] } else { [high, low] }
            });
            points = extremes.collect();
        }
        self.lines.push(Line { name: name.into(), points });
        self
    }
}
