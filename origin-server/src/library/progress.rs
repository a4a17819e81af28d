//! Shows an encode's progress on standard error: a bar on a terminal, and a line each tenth of the way elsewhere.

use indicatif::{ProgressBar, ProgressStyle};
use weir_wire::Span;

const TEMPLATE: &str = "{prefix} {wide_bar} {percent:>3}% {eta:>4}";

pub(super) struct Progress {
    label: String,
    bar: ProgressBar,
    tenths_logged: u64,
}

impl Progress {
    pub fn new(label: String) -> Self {
        let style = ProgressStyle::with_template(TEMPLATE).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(1000).with_style(style).with_prefix(label.clone());
        Self { label, bar, tenths_logged: 0 }
    }

    pub fn show(&mut self, done: Span, total: Option<Span>) {
        let thousandths = total.map_or(0, |total| ((done / total).clamp(0.0, 1.0) * 1000.0) as u64);
        self.bar.set_position(thousandths);
        if self.bar.is_hidden() && thousandths / 100 > self.tenths_logged {
            self.tenths_logged = thousandths / 100;
            tracing::info!("{} {}%", self.label, thousandths / 10);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
