//! One frame, put together from chunks that may come in any order, and more than once.

use std::ops::Range;

use weir_wire::Chunk;

/// The most holes in a frame. A chunk that would make another is dropped.
const MAX_HOLES: usize = 1024;

pub(super) struct Assembly {
    data: Vec<u8>,
    holes: Vec<Range<usize>>,
}

impl Assembly {
    pub fn new(size: usize) -> Self {
        Self { data: vec![0; size], holes: std::iter::once(0..size).collect() }
    }

    /// Whether the chunk completed the frame.
    pub fn add(&mut self, chunk: &Chunk) -> bool {
        let piece = chunk.offset..chunk.offset + chunk.data.len();
        let within = |hole: &Range<usize>| hole.start <= piece.start && piece.end <= hole.end;
        let Some(index) = self.holes.iter().position(within) else { return false };
        if chunk.size != self.data.len() || self.holes.len() >= MAX_HOLES {
            return false;
        }
        self.data[piece.clone()].copy_from_slice(chunk.data);
        let hole = self.holes.swap_remove(index);
        self.holes.extend([hole.start..piece.start, piece.end..hole.end].into_iter().filter(|rest| !rest.is_empty()));
        self.holes.is_empty()
    }

    /// The frame's bytes, if none is missing.
    pub fn whole(&self) -> Option<&[u8]> {
        self.holes.is_empty().then_some(&self.data)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use weir_wire::Unit;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), ..ProptestConfig::default() })]

        #[test]
        fn a_frame_is_whole_once_every_chunk_has_come(frame in vec(any::<u8>(), 41..50), order in vec(0..5usize, 0..20)) {
            let mut assembly = Assembly::new(frame.len());
            let mut completions = 0;
            for &index in &order {
                let data = frame.chunks(10).nth(index).unwrap();
                let chunk = Chunk { unit: Unit::Audio(0), size: frame.len(), offset: index * 10, data };
                completions += usize::from(assembly.add(&chunk));
            }
            let all_came = (0..5).all(|index| order.contains(&index));
            prop_assert_eq!(assembly.whole(), all_came.then_some(&frame[..]));
            prop_assert_eq!(completions, usize::from(all_came));
        }
    }
}
