//! The papers' idealised models, which need no Sender, Receiver or link.

mod first_passage;
mod flow_control;
mod pll;

pub use first_passage::{BufferError, Passages, ThreeThresholds};
pub use flow_control::{FlowControl, FlowStep};
pub use pll::{Pll, PllStep};
