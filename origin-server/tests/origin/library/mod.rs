//! A folder that is served while it is being encoded, and while it changes.
