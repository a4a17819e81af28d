//! Weir in virtual time, over a modelled link.
