//! True at `t` when the condition was true at every sample since one at least `span` before `t`.

use crate::{Block, Inspect, Panel};

/// Waits until a condition has held unbroken for some time. Takes `(now, condition)`.
#[derive(Clone, Debug)]
pub struct Sustained {
    span: f64,
    since: Option<f64>,
}

impl Sustained {
    /// Waits `span` seconds.
    pub const fn new(span: f64) -> Self {
        Self { span, since: None }
    }

    /// Changes the wait, and keeps the time already served.
    pub const fn set_span(&mut self, span: f64) {
        self.span = span;
    }
}

impl Block<(f64, bool)> for Sustained {
    type Out = bool;

    fn step(&mut self, (now, holds): (f64, bool)) -> bool {
        self.since = holds.then(|| self.since.unwrap_or(now));
        self.since.is_some_and(|since| now >= since + self.span)
    }

    fn reset(&mut self) {
        self.since = None;
    }
}

impl Inspect for Sustained {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("span", &mut self.span);
        panel.state("since", &mut self.since);
    }
}
