//! Weir's messages and their encoding. `docs/wire-protocol.md` gives the layout of each.

mod title;
mod units;

pub use title::*;
pub use units::*;
