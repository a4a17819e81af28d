//! Writes a report as text, JSON and HTML.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use maud::{DOCTYPE, PreEscaped, html};
use serde::Serialize;
use weir_lab::report::{Section, Table};

use crate::plot;

#[derive(Serialize)]
pub struct Report {
    pub title: String,
    pub sections: Vec<Section>,
}

impl From<Section> for Report {
    fn from(section: Section) -> Self {
        Self { title: section.title.clone(), sections: vec![section] }
    }
}

impl Report {
    /// Prints the tables, and leaves `report.json` and `report.html` in `folder`.
    pub fn publish(&self, folder: &Path) -> Result<()> {
        let page = folder.join("report.html");
        write(&folder.join("report.json"), &serde_json::to_string(self)?)?;
        write(&page, &self.html()?)?;
        let tables = self.sections.iter().map(|section| format!("{}\n\n{}\n", section.title, aligned(&section.table)));
        // A reader that has closed the pipe wants no more.
        let _ = std::io::stdout().write_all(tables.collect::<String>().as_bytes());
        eprintln!("Report: {}", page.display());
        Ok(())
    }

    fn html(&self) -> Result<String> {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " · Weir lab" }
                    style { (PreEscaped(include_str!("report.css"))) }
                }
                body {
                    h1 { (self.title) }
                    @for section in &self.sections {
                        section {
                            @if section.title != self.title { h2 { (section.title) } }
                            p { (section.text) }
                            div.results {
                                div.table { table {
                                    tr { @for column in &section.table.columns { th scope="col" { (column) } } }
                                    @for row in &section.table.rows { tr { @for cell in row { td { (cell) } } } }
                                } }
                                div.charts {
                                    @for chart in &section.charts {
                                        figure role="img" aria-label=(chart.title) { (PreEscaped(plot::svg(chart)?)) }
                                    }
                                }
                            }
                        }
                    }
                }
            }
        };
        Ok(page.into_string())
    }
}

pub fn write(path: &Path, text: &str) -> Result<()> {
    let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, text));
    written.with_context(|| format!("cannot write {}. Choose a folder that you may write to", path.display()))
}

/// The table's text, headings first.
pub fn grid(table: &Table) -> Vec<Vec<String>> {
    let rows = table.rows.iter().map(|row| row.iter().map(ToString::to_string).collect());
    [table.columns.clone()].into_iter().chain(rows).collect()
}

fn aligned(table: &Table) -> String {
    let grid = grid(table);
    let width = |column: usize| grid.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0);
    let widths: Vec<usize> = (0..table.columns.len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        format!("{}\n", cells.trim_end())
    };
    grid.iter().map(line).collect()
}
