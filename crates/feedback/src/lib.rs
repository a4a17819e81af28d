//! Blocks, composition and guards for software feedback loops.

mod block;
mod compose;
mod filter;
mod guard;
mod regulator;
mod timed;

pub use block::Block;
pub use compose::{Chain, Compose};
pub use filter::{Delay, Difference, Integrator, LowPass, MAX_HISTORY, MeanDeviation, MovingAverage};
pub use guard::{Band, Hysteresis, Side, Sustained, Watchdog};
pub use regulator::{Abs, Bias, Clamp, Gain, Invert, Limit, Quantize};
pub use timed::{TimeGate, TimedLowPass, WindowedMax, WindowedMin, WindowedRate};
