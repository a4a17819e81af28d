//! Shows an encode's progress on standard error: a bar on a terminal, and a line each tenth of the way elsewhere.

use indicatif::{ProgressBar, ProgressStyle};

const TEMPLATE: &str = "{prefix} {wide_bar} {percent:>3}% {eta:>4}";

/// Its bar is cleared when it is dropped.
pub(super) struct Progress {
    label: String,
    bar: ProgressBar,
    tenths_logged: Option<u64>,
}

impl Progress {
    /// `done` is the share that earlier work has left.
    pub fn new(label: String, done: f64) -> Self {
        let style = ProgressStyle::with_template(TEMPLATE).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(1000).with_style(style).with_prefix(label.clone());
        let mut progress = Self { label, bar, tenths_logged: None };
        progress.show(done);
        progress.bar.reset_eta();
        progress
    }

    pub fn show(&mut self, done: f64) {
        let thousandths = (done * 1000.0) as u64;
        self.bar.set_position(thousandths);
        if self.bar.is_hidden() && Some(thousandths / 100) > self.tenths_logged {
            self.tenths_logged = Some(thousandths / 100);
            tracing::info!("{} {}%", self.label, thousandths / 10);
        }
    }
}
