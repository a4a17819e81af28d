//! Blocks whose output depends on earlier samples, counted in steps.

mod delay;
mod difference;
mod integrator;
mod low_pass;
mod mean_deviation;
mod moving_average;

pub use delay::Delay;
pub use difference::Difference;
pub use integrator::Integrator;
pub use low_pass::LowPass;
pub use mean_deviation::MeanDeviation;
pub use moving_average::MovingAverage;

/// The most samples that a block remembers. A longer length is cut to this.
pub const MAX_HISTORY: usize = 1 << 16;
