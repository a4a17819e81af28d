//! Weir's messages and their encoding. `docs/internals/wire-protocol.md` gives the layout of each.

mod alternate;
mod chunk;
mod codec;
mod control;
mod decision;
mod feedback;
mod packet;
mod request;
mod title;
mod units;

pub use alternate::*;
pub use chunk::*;
pub use codec::DecodeError;
pub use control::*;
pub use decision::*;
pub use feedback::*;
pub use packet::*;
pub use request::*;
pub use title::*;
pub use units::*;

/// The version of this protocol. A player names it when it connects.
pub const VERSION: u32 = 1;
/// The newest version. A player that speaks it names it too, and an origin that does not ignores that.
pub const NEWEST_VERSION: u32 = 2;
