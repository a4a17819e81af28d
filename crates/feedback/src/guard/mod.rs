//! Conditions on a signal, which tell when a policy applies (Cen 2.4).

mod band;
mod change;
mod hysteresis;
mod latched_band;
mod sift;
mod sustained;
mod watchdog;

pub use band::{Band, Side};
pub use change::Change;
pub use hysteresis::Hysteresis;
pub use latched_band::LatchedBand;
pub use sift::Sift;
pub use sustained::Sustained;
pub use watchdog::Watchdog;
