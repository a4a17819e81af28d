//! The packet numbers that have arrived lately.

use std::ops::Range;

use weir_wire::{Arrivals, Instant, MAX_ARRIVAL_RANGES, Span};

/// A range is reported for this long, so that much feedback may be lost.
const MEMORY: Span = Span::millis(2000);

/// How a number relates to those before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arrival {
    /// The highest yet, after skipping this many.
    Ahead(u32),
    /// It fills a gap.
    Late,
    Duplicate,
}

#[derive(Default)]
pub(super) struct ArrivalLog {
    /// Highest first, each with the time that it last grew.
    ranges: Vec<(Range<u32>, Instant)>,
}

impl ArrivalLog {
    /// `number` is below `u32::MAX`.
    pub fn record(&mut self, now: Instant, number: u32) -> Arrival {
        let end = self.ranges.first().map_or(0, |(range, _)| range.end);
        let below = self.ranges.partition_point(|(range, _)| range.start > number);

        match self.ranges.get_mut(below) {
            Some((range, _)) if range.contains(&number) => return Arrival::Duplicate,
            Some(entry) if entry.0.end == number => *entry = (entry.0.start..number + 1, now),
            _ => self.ranges.insert(below, (number..number + 1, now)),
        }
        if below > 0 && self.ranges[below - 1].0.start == number + 1 {
            self.ranges[below - 1] = (self.ranges.remove(below).0.start..self.ranges[below - 1].0.end, now);
        }
        self.ranges.truncate(MAX_ARRIVAL_RANGES);
        number.checked_sub(end).map_or(Arrival::Late, Arrival::Ahead)
    }

    pub fn report(&mut self) -> Arrivals {
        // Age counts from the newest arrival and not from now, since the reports sent during an outage are lost too.
        let newest = self.ranges.first().map_or(Instant::ZERO, |&(_, grown)| grown);
        let stale = self.ranges.windows(2).position(|pair| pair[0].1 < newest - MEMORY);
        self.ranges.truncate(stale.map_or(MAX_ARRIVAL_RANGES, |index| index + 1));
        Arrivals(self.ranges.iter().map(|(range, _)| range.clone()).collect())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use weir_wire::Feedback;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), ..ProptestConfig::default() })]

        #[test]
        fn the_report_lists_just_what_arrived(numbers in proptest::collection::vec(0..100u32, 0..200)) {
            let mut log = ArrivalLog::default();
            for (count, &number) in numbers.iter().enumerate() {
                let duplicate = log.record(Instant::ZERO, number) == Arrival::Duplicate;
                prop_assert_eq!(duplicate, numbers[..count].contains(&number));
            }
            let sent = Feedback { arrivals: log.report(), ..Feedback::default() };
            let arrivals = Feedback::decode(&sent.encode()).unwrap().arrivals;
            prop_assert!((0..100).all(|number| arrivals.contains(number) == numbers.contains(&number)));
        }
    }
}
