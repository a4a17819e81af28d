//! A track's fragment table: where each piece of its MP4 lies. Entry 0 is the header; entry `n + 1` is fragment `n`.

use bytes::{Buf, BufMut};

/// The most fragments in a track: 72 hours of them.
pub(super) const MAX_FRAGMENTS: usize = 1 << 18;
/// The largest fragment, in bytes.
pub(super) const MAX_PIECE_BYTES: u32 = 32 << 20;
pub(super) const ENTRY_BYTES: usize = 20;
pub(super) const EXTENSION: &str = "fragments";

/// A run of bytes in an MP4: its `ftyp` and `moov`, or one `moof` and its `mdat`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub offset: u64,
    pub size: u32,
    /// What its frames hold, without the boxes.
    pub frame_bytes: u32,
    pub crc32: u32,
}

pub(super) fn encode(pieces: &[Piece]) -> Vec<u8> {
    let mut table = Vec::with_capacity(pieces.len() * ENTRY_BYTES);
    for piece in pieces {
        table.put_u64_le(piece.offset);
        table.put_u32_le(piece.size);
        table.put_u32_le(piece.frame_bytes);
        table.put_u32_le(piece.crc32);
    }
    table
}

/// `None` unless the pieces follow one another and cover exactly `file_size` bytes.
pub(super) fn decode(table: &[u8], file_size: u64) -> Option<Vec<Piece>> {
    let (entries, []) = table.as_chunks::<ENTRY_BYTES>() else { return None };
    let mut pieces = Vec::with_capacity(entries.len());
    let mut end = 0;
    for mut entry in entries.iter().map(|entry| entry.as_slice()) {
        let piece = Piece {
            offset: entry.get_u64_le(),
            size: entry.get_u32_le(),
            frame_bytes: entry.get_u32_le(),
            crc32: entry.get_u32_le(),
        };
        if piece.offset != end || piece.size > MAX_PIECE_BYTES || piece.frame_bytes > piece.size {
            return None;
        }
        end += u64::from(piece.size);
        pieces.push(piece);
    }
    (end == file_size).then_some(pieces)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn laid_end_to_end(sizes: &[u32]) -> (Vec<Piece>, u64) {
        let mut end = 0;
        let pieces = sizes.iter().map(|&size| {
            end += u64::from(size);
            Piece { offset: end - u64::from(size), size, frame_bytes: size / 2, crc32: !size }
        });
        (pieces.collect(), end)
    }

    proptest! {
        #[test]
        fn a_table_reads_back_only_for_its_own_file(sizes in vec(1..=MAX_PIECE_BYTES, 1..50), cut in 1..ENTRY_BYTES * 2) {
            let (pieces, file_size) = laid_end_to_end(&sizes);
            let table = encode(&pieces);
            prop_assert_eq!(decode(&table, file_size), Some(pieces));
            prop_assert_eq!(decode(&table, file_size - 1), None);
            prop_assert_eq!(decode(&table[..table.len().saturating_sub(cut)], file_size), None);
        }

        #[test]
        fn a_changed_table_never_reaches_outside_the_file(
            sizes in vec(1..=MAX_PIECE_BYTES, 1..10),
            at: prop::sample::Index,
            value: u8,
        ) {
            let (pieces, file_size) = laid_end_to_end(&sizes);
            let mut table = encode(&pieces);
            *at.get_mut(&mut table) = value;
            for piece in decode(&table, file_size).into_iter().flatten() {
                prop_assert!(piece.offset + u64::from(piece.size) <= file_size && piece.frame_bytes <= piece.size);
            }
        }
    }
}
