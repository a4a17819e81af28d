//! Passes one sample a period, which makes the steps of a loop from samples that come at any time (Cen 4.3.4).

use crate::{Block, Inspect, Panel};

/// Passes the first sample that comes a whole period after the last one passed, or after the first of all.
///
/// ```
/// use weir_feedback::{Block, Every};
///
/// let mut steps = Every::new(1.0);
/// assert_eq!([0.0, 0.6, 1.2, 1.8].map(|now| steps.step((now, 'x'))), [None, None, Some('x'), None]);
/// ```
#[derive(Clone, Debug)]
pub struct Every {
    period: f64,
    since: Option<f64>,
}

impl Every {
    /// With a period in seconds.
    pub const fn new(period: f64) -> Self {
        Self { period, since: None }
    }

    /// Changes the period, from the one that is running.
    pub const fn set_period(&mut self, period: f64) {
        self.period = period;
    }

    /// If a period is over, starts the next one and tells how long it really was.
    pub fn lap(&mut self, now: f64) -> Option<f64> {
        let elapsed = now - *self.since.get_or_insert(now);
        (elapsed >= self.period).then(|| {
            self.since = Some(now);
            elapsed
        })
    }

    /// Starts a period at the next sample.
    pub const fn reset(&mut self) {
        self.since = None;
    }
}

impl<T> Block<(f64, T)> for Every {
    type Out = Option<T>;

    fn step(&mut self, (now, input): (f64, T)) -> Option<T> {
        self.lap(now).map(|_| input)
    }

    fn reset(&mut self) {
        Every::reset(self);
    }
}

impl Inspect for Every {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("period", &mut self.period);
        panel.state("since", &mut self.since);
    }
}
