//! The `free` box that ends each stored MP4, and says where its parts lie. Entry 0 is the header, and fragments follow.

use bytes::{Buf, BufMut};
use weir_media::mp4::MAX_FRAGMENT_BYTES;

const ENTRY_BYTES: usize = 12;
const HEAD_BYTES: usize = 8;
const CHECKSUM_BYTES: usize = 4;

/// A run of bytes in an MP4: its `ftyp` and `moov`, or one `moof` and its `mdat`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Part {
    pub offset: u64,
    pub size: u32,
    /// What its frames hold, without the boxes.
    pub frame_bytes: u32,
    pub crc32: u32,
}

/// The size of the table of a file with so many fragments.
pub(super) fn size(fragments: u32) -> usize {
    HEAD_BYTES + (fragments as usize + 1) * ENTRY_BYTES + CHECKSUM_BYTES
}

pub(super) fn encode(parts: &[Part]) -> Vec<u8> {
    let mut table = Vec::new();
    table.put_u32((HEAD_BYTES + parts.len() * ENTRY_BYTES + CHECKSUM_BYTES) as u32);
    table.put_slice(b"free");
    for part in parts {
        table.put_u32(part.size);
        table.put_u32(part.frame_bytes);
        table.put_u32(part.crc32);
    }
    table.put_u32(crc32fast::hash(&table));
    table
}

/// `None` unless the table is unchanged, and with its parts covers exactly `file_size` bytes.
pub(super) fn decode(table: &[u8], file_size: u64) -> Option<Vec<Part>> {
    let (checked, &checksum) = table.split_last_chunk::<CHECKSUM_BYTES>()?;
    let (entries, []) = checked.get(HEAD_BYTES..)?.as_chunks::<ENTRY_BYTES>() else { return None };
    let mut parts = Vec::with_capacity(entries.len());
    let mut offset = 0;
    for mut entry in entries.iter().map(|entry| entry.as_slice()) {
        let part = Part { offset, size: entry.get_u32(), frame_bytes: entry.get_u32(), crc32: entry.get_u32() };
        if part.size > MAX_FRAGMENT_BYTES {
            return None;
        }
        offset += u64::from(part.size);
        parts.push(part);
    }
    (offset + table.len() as u64 == file_size && crc32fast::hash(checked).to_be_bytes() == checksum).then_some(parts)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_table_reads_back_only_unchanged_and_for_its_own_file(
            sizes in vec(1..=MAX_FRAGMENT_BYTES, 1..50),
            at: prop::sample::Index,
            flipped in 1..=u8::MAX,
        ) {
            let mut end = 0;
            let parts = sizes.iter().map(|&size| {
                end += u64::from(size);
                Part { offset: end - u64::from(size), size, frame_bytes: size / 2, crc32: !size }
            });
            let parts: Vec<_> = parts.collect();
            let mut table = encode(&parts);
            let file_size = end + table.len() as u64;
            prop_assert_eq!(table.len(), size(parts.len() as u32 - 1));
            prop_assert_eq!(decode(&table, file_size), Some(parts));
            prop_assert_eq!(decode(&table, file_size - 1), None);
            prop_assert_eq!(decode(&table[..at.index(table.len())], file_size), None);
            *at.get_mut(&mut table) ^= flipped;
            prop_assert_eq!(decode(&table, file_size), None);
        }
    }
}
