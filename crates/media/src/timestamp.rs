//! Timestamps that wrap around.

/// Extends timestamps of `BITS` bits, by taking each to be as near to the last as it can.
#[derive(Default)]
pub(crate) struct Unwrapper<const BITS: u32>(Option<i64>);

impl<const BITS: u32> Unwrapper<BITS> {
    pub fn extend(&mut self, stamp: i64) -> i64 {
        let spare = i64::BITS - BITS;
        *self.0.insert(self.0.map_or(stamp, |last| last.wrapping_add(stamp.wrapping_sub(last) << spare >> spare)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn steps_of_under_half_the_range_survive(first in 0..256i64, steps in prop::collection::vec(-127..128i64, 0..50)) {
            let (mut unwrapper, mut time) = (Unwrapper::<8>::default(), first);
            for step in [0].into_iter().chain(steps) {
                time += step;
                prop_assert_eq!(unwrapper.extend(time & 0xff), time);
            }
        }
    }
}
