//! Rates and times in the units of reports.

use weir_wire::{Bitrate, Span};

pub trait InKbps {
    fn in_kbps(self) -> f64;
}

impl InKbps for Bitrate {
    fn in_kbps(self) -> f64 {
        self / Bitrate::kbps(1)
    }
}

pub trait InMillis {
    fn in_millis(self) -> f64;
}

impl InMillis for Span {
    fn in_millis(self) -> f64 {
        self / Span::millis(1)
    }
}
