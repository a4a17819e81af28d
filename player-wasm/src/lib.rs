//! Weir's player: the browser shell around the Receiver.
