//! A library that is served while it is encoded, and whose folders change.

pub mod bucket;
mod captions;
mod folders;
mod joins;
mod links;
pub mod marks;
mod safety;
mod sharing;
mod space;
mod timing;
mod waiting;
