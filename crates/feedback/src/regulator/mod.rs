//! Blocks that turn an estimate into a decision.

mod memoryless;
mod pid;
mod slew;

pub use memoryless::{Abs, Asymmetric, Bias, Clamp, DeadZone, Gain, Invert, Limit, Quantize};
pub use pid::{Gains, Pid};
pub use slew::Slew;
