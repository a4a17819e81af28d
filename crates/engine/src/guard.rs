//! A guard event: the moment at which a loop changes its policy, recorded for a scope.

use weir_feedback::{Block, Chain, Change, Compose, IfSome, Inspect, Panel, Probe};

/// Records each change of a value.
pub(crate) struct Guard(Chain<Change, IfSome<Probe>>);

impl Guard {
    pub fn starting_at(value: f64) -> Self {
        Self(Change::from(value).and_then(Probe::default()))
    }

    pub fn note(&mut self, value: impl Into<f64>) {
        self.0.step(value.into());
    }
}

impl Default for Guard {
    fn default() -> Self {
        Self::starting_at(0.0)
    }
}

impl Inspect for Guard {
    fn expose(&mut self, panel: &mut Panel) {
        self.0.second.expose(panel);
    }
}
