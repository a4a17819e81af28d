//! How an origin is set up: where its settings come from, and how viewers reach it.

mod limits;
mod link;
mod reach;
mod site;
pub(crate) mod sources;

pub(crate) use self::limits::ConnectionLimits;
pub(crate) use self::link::Link;
pub(crate) use self::reach::{Reach, ReachOptions, parse_address};
pub(crate) use self::site::{Site, from_this_machine};
