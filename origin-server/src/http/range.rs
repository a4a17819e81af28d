//! HTTP's `Range` header.

use std::ops::Range;

/// One range, cut to `length`. Anything else is ignored, as HTTP allows.
pub(super) fn parse_range(value: &str, length: u64) -> Option<Range<u64>> {
    match value.strip_prefix("bytes=")?.split_once('-')? {
        ("", count) => Some(length.saturating_sub(count.parse().ok()?)..length),
        (first, "") => Some(first.parse().ok()?..length),
        (first, last) => Some(first.parse().ok()?..last.parse::<u64>().ok()?.saturating_add(1).min(length)),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn each_form_of_range_is_read() {
        let ranges = ["bytes=2-4", "bytes=2-", "bytes=-3", "bytes=8-99", "bytes=0-1,4-5", "lines=1-2"];
        let expected = [Some(2..5), Some(2..10), Some(7..10), Some(8..10), None, None];
        assert_eq!(ranges.map(|range| parse_range(range, 10)), expected);
    }

    proptest! {
        #[test]
        fn no_range_passes_the_end(value in "bytes=[0-9]{0,21}-[0-9]{0,21}", length: u64) {
            prop_assert!(parse_range(&value, length).is_none_or(|range| range.end <= length));
        }
    }
}
