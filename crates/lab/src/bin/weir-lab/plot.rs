//! Draws a chart as SVG.

use std::ops::Range;

use anyhow::Result;
use plotters::prelude::*;
use weir_lab::report::Chart;

const SIZE: (u32, u32) = (520, 270);
/// Okabe and Ito's colours, which most colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(90, 90, 90),
];
const GRID: RGBColor = RGBColor(230, 230, 230);
/// A line with no more points than this shows them.
const MAX_MARKED: usize = 16;
/// A diverging loop goes beyond what an axis can be laid out for.
const MAX_VALUE: f64 = 1e12;
const FONT: (&str, u32) = ("sans-serif", 15);
const LEGEND_ROW: i32 = 16;

pub fn svg(chart: &Chart) -> Result<String> {
    let mut svg = String::new();
    draw(chart, SVGBackend::with_string(&mut svg, SIZE).into_drawing_area())?;
    Ok(svg)
}

fn draw(chart: &Chart, area: DrawingArea<SVGBackend, plotters::coord::Shift>) -> Result<()> {
    area.fill(&WHITE)?;
    area.draw(&Text::new(chart.title.as_str(), (10, 8), (FONT.0, 17).into_font().style(FontStyle::Bold)))?;
    let (mut left, mut top) = (10, 28);
    for (line, colour) in chart.lines.iter().zip(COLOURS.iter().cycle()).filter(|_| chart.lines.len() > 1) {
        let width = 34 + 7 * line.name.chars().count() as i32;
        if left + width > SIZE.0 as i32 {
            (left, top) = (10, top + LEGEND_ROW);
        }
        area.draw(&PathElement::new([(left, top + 5), (left + 16, top + 5)], colour.stroke_width(3)))?;
        area.draw(&Text::new(line.name.as_str(), (left + 21, top), FONT))?;
        left += width;
    }

    let points = || chart.lines.iter().flat_map(|line| &line.points).filter(|point| point.1.abs() < MAX_VALUE);
    let (x, y) = (extent(points().map(|point| point.0)), extent(points().map(|point| point.1).chain([0.0])));
    let mut axes = ChartBuilder::on(&area)
        .margin_top(top + LEGEND_ROW + 6)
        .margin_right(18)
        .x_label_area_size(38)
        .y_label_area_size(54)
        .build_cartesian_2d(x, y.start..y.end + 0.05 * (y.end - y.start))?;
    axes.configure_mesh()
        .x_labels(8)
        .y_labels(6)
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(FONT)
        .x_label_formatter(&label)
        .y_label_formatter(&label)
        .x_desc(&chart.x)
        .draw()?;
    for (line, colour) in chart.lines.iter().zip(COLOURS.iter().cycle()) {
        let points = line.points.iter().copied().take_while(|point| point.1.abs() < MAX_VALUE);
        let marker = if line.points.len() <= MAX_MARKED { 3 } else { 0 };
        axes.draw_series(LineSeries::new(points, colour.filled().stroke_width(2)).point_size(marker))?;
    }
    Ok(area.present()?)
}

fn extent(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    if low > high { 0.0..1.0 } else { low..if high - low > 1e-6 { high } else { low + 1.0 } }
}

fn label(value: &f64) -> String {
    // Adding zero turns −0 into 0.
    if value.abs() >= 1e6 { format!("{value:.1e}") } else { ((value * 1e6).round() / 1e6 + 0.0).to_string() }
}
