//! Weir's Sender and Receiver state machines, and every control policy. Nothing here has a socket, a clock or a
//! thread: time is an argument.

pub mod media;
