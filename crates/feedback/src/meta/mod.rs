//! Meta-adaptation: what a loop does when it leaves the domain of its policy (Cen 2.4, 3.3).

mod exception;
mod guarded;
mod slot;
mod switch;

pub use exception::{Assume, Catch, Exception};
pub use guarded::Guarded;
pub use slot::{Component, Slot};
pub use switch::Switch;
