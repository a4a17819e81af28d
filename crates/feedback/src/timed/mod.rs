//! Blocks for samples that come at uneven times. Each takes `(now, value)`, in seconds of a clock that never goes back.

mod every;
mod extreme;
mod gate;
mod low_pass;
mod rate;

pub use every::Every;
pub use extreme::{WindowedMax, WindowedMin};
pub use gate::TimeGate;
pub use low_pass::TimedLowPass;
pub use rate::WindowedRate;

/// A window is exact while it needs fewer entries than this. Beyond that it adds one per this fraction of its span.
const RESOLUTION: usize = 128;
/// The most entries in a window, even if its span keeps changing.
const MAX_ENTRIES: usize = 2 * RESOLUTION + 2;

/// Whether a window of `entries` may add another, `gap` seconds after its newest.
fn has_room(entries: usize, gap: f64, span: f64) -> bool {
    entries < RESOLUTION || (entries < MAX_ENTRIES && gap * RESOLUTION as f64 >= span)
}
