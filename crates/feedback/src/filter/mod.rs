//! Blocks whose output depends on earlier samples, counted in steps.

mod delay;
mod difference;
mod extreme;
mod integrator;
mod linear;
mod low_pass;
mod mean_deviation;
mod median;
mod moving_average;

pub use delay::Delay;
pub use difference::Difference;
pub use extreme::{Maximum, Minimum};
pub use integrator::Integrator;
pub use linear::Linear;
pub use low_pass::LowPass;
pub use mean_deviation::MeanDeviation;
pub use median::Median;
pub use moving_average::MovingAverage;

/// The most samples that a block remembers. A longer length is cut to this.
pub const MAX_HISTORY: usize = 1 << 16;
