//! The order of a reliable stream.

use std::collections::BTreeMap;

/// One write to a stream.
#[derive(Clone, Debug)]
pub struct Piece {
    /// Counts the stream's writes from zero.
    pub serial: u64,
    pub bytes: Vec<u8>,
}

/// Puts pieces back in order, once each.
#[derive(Debug, Default)]
pub struct Reassembly {
    next: u64,
    /// Pieces behind a gap: no more than were written while it was being repaired.
    early: BTreeMap<u64, Vec<u8>>,
}

impl Reassembly {
    /// Takes a piece, and returns the bytes that can now be read.
    pub fn push(&mut self, piece: Piece) -> Vec<u8> {
        if piece.serial >= self.next {
            self.early.insert(piece.serial, piece.bytes);
        }
        let mut readable = Vec::new();
        while let Some(bytes) = self.early.remove(&self.next) {
            readable.extend(bytes);
            self.next += 1;
        }
        readable
    }
}
