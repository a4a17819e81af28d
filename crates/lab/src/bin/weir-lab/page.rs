//! Keeps the figures on a Markdown page up to date.
//!
//! An experiment's table and plots go between `<!-- NAME -->` and `<!-- /NAME -->`. The prose around them stays.

use std::path::Path;

use anyhow::{Context, Result};
use weir_lab::report::Section;

use crate::input::read_text;
use crate::output::{grid, write};
use crate::plot;

/// The folder of plots, beside the page.
const PLOTS: &str = "plots";

pub fn update(page: &Path, results: &[(&str, Section)]) -> Result<()> {
    let mut text = read_text(page)?;
    for (name, section) in results {
        let (open, close) = (format!("<!-- {name} -->"), format!("<!-- /{name} -->"));
        let parts = text.split_once(&open).and_then(|(before, rest)| Some((before, rest.split_once(&close)?.1)));
        let (before, after) =
            parts.with_context(|| format!("{} has no place for `{name}`. Add {open} and {close}", page.display()))?;
        let mut rows = grid(&section.table);
        rows.insert(1, vec!["---".into(); section.table.columns.len()]);
        let mut block: String = rows.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
        block.push('\n');
        for (chart, number) in section.charts.iter().zip(1..) {
            let file = format!("{PLOTS}/{name}-{number}.svg");
            write(&page.with_file_name(&file), &plot::svg(chart)?)?;
            block += &format!("![{}]({file})\n", chart.title);
        }
        text = format!("{before}{open}\n{}\n{close}{after}", block.trim_end());
    }
    write(page, &text)
}
