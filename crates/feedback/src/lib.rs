//! Blocks, composition and guards for software feedback loops.
