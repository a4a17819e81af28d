//! `y(t) = (amount since s) / (t − s)`, where `s` is the time of the newest sample at least `span` old.
//!
//! Both ends of the interval are sample times, so samples that come in clumps give the same rate as even ones.

use std::collections::VecDeque;

use super::has_room;
use crate::{Block, Inspect, Panel};

/// Amount per second over the last `span` seconds, or `None` until it first has that much history.
///
/// Memory is bounded: with over 128 samples in the span, it may reach back 1/128 of the span further.
#[derive(Clone, Debug)]
pub struct WindowedRate {
    span: f64,
    total: f64,
    /// `(time, total at that time)`, oldest first.
    marks: VecDeque<(f64, f64)>,
    value: Option<f64>,
}

impl WindowedRate {
    /// Measures over `span` seconds.
    pub const fn new(span: f64) -> Self {
        Self { span, total: 0.0, marks: VecDeque::new(), value: None }
    }

    /// The last output.
    pub const fn value(&self) -> Option<f64> {
        self.value
    }

    /// Changes the span. While a longer one fills, the rate is over the history that there is.
    pub const fn set_span(&mut self, span: f64) {
        self.span = span;
    }
}

impl Block<(f64, f64)> for WindowedRate {
    type Out = Option<f64>;

    fn step(&mut self, (now, amount): (f64, f64)) -> Option<f64> {
        self.total += amount;
        while self.marks.get(1).is_some_and(|&(time, _)| time < now && now - time >= self.span) {
            self.marks.pop_front();
        }
        let entries = self.marks.len();
        match self.marks.back_mut() {
            Some((time, total)) if now <= *time => *total = self.total,
            Some((time, _)) if !has_room(entries, now - *time, self.span) => {}
            _ => self.marks.push_back((now, self.total)),
        }
        let &(since, total_then) = self.marks.front()?;
        if now > since && (self.value.is_some() || now - since >= self.span) {
            self.value = Some((self.total - total_then) / (now - since));
        }
        self.value
    }

    fn reset(&mut self) {
        self.total = 0.0;
        self.marks.clear();
        self.value = None;
    }
}

impl Inspect for WindowedRate {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("span", &mut self.span);
        panel.state("value", &mut self.value);
    }
}
