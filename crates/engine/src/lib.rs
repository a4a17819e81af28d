//! The two ends of a Weir session, as state machines with no socket, clock or thread, and their control policies.

mod abr;
mod config;
pub mod fec;
mod guard;
pub mod media;
pub mod rate;
mod receiver;
pub mod reconnect;
mod sender;
pub mod service;
pub mod throttle;
mod timeline;
pub mod tuning;

pub use config::{Config, Fec, RateControl, Throttle};
pub use receiver::{Event, LiveStats, MAX_AUDIO_AHEAD, Output, Preferences, Receiver, SCREEN_DELAY, Stats};
pub use sender::{Sender, SenderStats, TransportEvent};
