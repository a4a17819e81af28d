//! Blocks, composition and guards for software feedback loops, after Shanwei Cen's thesis (1997).
//!
//! A [`Block`] turns samples into samples. [`Compose`] joins blocks into larger ones, [`Inspect`] names their
//! parameters and states, [`Slot`], [`Guarded`] and [`Switch`] replug them while they run, and a [`Scope`] watches.
//! There are no dependencies and no clock: time is an argument, in seconds.
//!
//! A phase-lock loop, which makes a local clock follow a reference:
//!
//! ```
//! use weir_feedback::{Block, Closed, Compose, Gain, Integrator, LowPass, Wave};
//!
//! let mut reference = Wave::ramp();
//! let mut clock = Closed::new(LowPass::new(0.01).then(Gain(1.0)).then(Integrator::new()));
//! let mut worst: f64 = 0.0;
//! for phase in reference.run([(); 5000]) {
//!     clock.step(phase);
//!     worst = worst.max(clock.error());
//! }
//! assert!((worst - 10.206).abs() < 1e-3);
//! assert!((clock.error() - 1.0).abs() < 1e-6);
//! ```

mod block;
mod compose;
mod connector;
mod filter;
mod guard;
mod inspect;
mod meta;
mod regulator;
mod scope;
mod source;
mod timed;

pub use block::Block;
pub use compose::{Beside, Chain, Closed, Compose, Fork, IfSome, Map, Tuned};
pub use connector::{Merger, Mux, Trigger};
pub use filter::{
    Delay, Difference, Integrator, Linear, LowPass, MAX_HISTORY, Maximum, MeanDeviation, Median, Minimum, MovingAverage,
};
pub use guard::{Band, Change, Hysteresis, LatchedBand, Side, Sift, Sustained, Watchdog};
pub use inspect::{Inspect, Named, Panel, Port, PortError, PortKind, PortValue};
pub use meta::{Assume, Catch, Component, Exception, Guarded, Slot, Switch};
pub use regulator::{Abs, Asymmetric, Bias, Clamp, DeadZone, Gain, Gains, Invert, Limit, Pid, Quantize, Slew};
pub use scope::{MAX_CHANNELS, Probe, Scope};
pub use source::{Noise, Replay, Wave};
pub use timed::{Every, TimeGate, TimedLowPass, WindowedMax, WindowedMin, WindowedRate};
