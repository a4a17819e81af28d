//! What `/slides/ID/index.json` says.

use std::path::Path;

use serde::Serialize;

use super::name::SlideName;

const MAX_WARNINGS: usize = 10;

#[derive(Default, Serialize)]
pub(super) struct Index {
    /// In order of time.
    pub slides: Vec<Slide>,
    pub skipped: Vec<Skipped>,
}

#[derive(Serialize)]
pub(super) struct Slide {
    pub time: f64,
    pub name: String,
    pub label: String,
    pub bytes: u64,
}

#[derive(Clone, PartialEq, Serialize)]
pub(super) struct Skipped {
    pub name: String,
    pub cause: &'static str,
}

impl Index {
    pub fn warn_of_skipped(&self, source: &Path) {
        for skipped in self.skipped.iter().take(MAX_WARNINGS) {
            tracing::warn!("{source:?}: slide {:?} skipped, as {}", skipped.name, skipped.cause);
        }
    }
}

impl Slide {
    /// The error is the cause and the cure.
    pub fn new(name: &str, bytes: u64) -> Result<Self, &'static str> {
        let SlideName { time, label } = SlideName::parse(name)?;
        Ok(Self { time: time.as_secs(), name: name.into(), label: label.into(), bytes })
    }
}
