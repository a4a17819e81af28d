//! Tells when one viewer is all that the origin serves, and is sent a source as it is. That is most often a person at
//! the same machine, for whom no encoder need run.

use std::time::{Duration, Instant};

/// A viewer who is playing reads more often than this.
const RECENT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Solitude {
    /// The last reader of video: its number, whether it read a source, and when.
    last: Option<(u64, bool, Instant)>,
    /// When another reader last read.
    company: Option<Instant>,
}

impl Solitude {
    pub fn note_read(&mut self, now: Instant, reader: u64, is_original: bool) {
        if let Some((_, _, when)) = self.last.replace((reader, is_original, now)).filter(|last| last.0 != reader) {
            self.company = Some(when);
        }
    }

    pub fn holds(&self, now: Instant) -> bool {
        self.last.is_some_and(|(_, is_original, when)| is_original && now - when < RECENT)
            && self.company.is_none_or(|when| now - when >= RECENT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_ends_with_a_pause_a_switch_to_the_ladder_or_a_second_viewer() {
        let (start, mut solitude) = (Instant::now(), Solitude::default());
        let at = |seconds| start + Duration::from_secs(seconds);
        let reads = [(0, 1, true), (1, 1, false), (2, 1, true), (3, 2, true), (4, 1, true), (8, 1, true)];
        let held = reads.map(|(second, reader, is_original)| {
            solitude.note_read(at(second), reader, is_original);
            solitude.holds(at(second))
        });
        assert_eq!((held, solitude.holds(at(13))), ([true, false, true, false, false, true], false));
    }
}
