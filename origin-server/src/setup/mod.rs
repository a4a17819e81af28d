//! How an origin is set up: its configuration, certificates and access rules.

/// A fault in the set-up.
#[derive(Debug, thiserror::Error)]
pub enum Error {}
