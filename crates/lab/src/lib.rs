//! Weir in virtual time: the real Sender and Receiver over a modelled link. Start with [`Scenario`].

mod bola;
mod feed;
mod footage;
pub mod guards;
pub mod link;
mod long_gops;
pub mod measure;
mod media;
mod outcome;
pub mod papers;
mod parallel;
mod random;
pub mod report;
mod scenario;
pub mod sessions;
mod shell;
mod sim;
pub mod theory;
mod transport;
mod units;

pub use bola::SegmentPlayer;
pub use feed::Publisher;
pub use footage::{Footage, FootageError};
pub use link::{Link, Loss, Trace};
pub use long_gops::LongGops;
pub use media::{Media, Synthetic};
pub use outcome::{Outcome, Period, Sample, SentFrame, Shown, Start, ViewerLog, Violation, Watching};
pub use parallel::in_parallel;
pub use random::Random;
pub use scenario::{Action, CrossTraffic, DecoderSpeed, Scenario, Viewer};
pub use transport::{AckPolicy, Congestion, MAX_DATAGRAM, QUIC_OVERHEAD, UDP_OVERHEAD};
