//! Puts video and audio on one clock. Each track's RTP timestamps start from a random number, so at first a track is
//! placed by when it arrived. RTCP sender reports then tie both to the publisher's wall clock (RFC 3550, 6.4.1).

use std::collections::VecDeque;
use std::time::{Instant, SystemTime};

use weir_wire::{MediaTime, Span};

/// People do not notice less (ITU-R BT.1359), whereas they may notice the jump that would mend it.
const TOLERANCE: Span = Span::millis(45);
/// Reports that put the tracks further apart are not from one clock.
const MAX_SKEW: Span = Span::millis(3000);
/// The median of this many is used, since OBS stamps a report when it sends a frame and not when that was captured.
const REPORTS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Video,
    Audio,
}

#[derive(Default)]
struct Track {
    /// The latest RTP timestamp, and its ticks since the first.
    latest: Option<(u32, i64)>,
    /// The media time of the first timestamp. `None` until a packet has come.
    start: Option<MediaTime>,
    /// The publisher's wall clock at the first timestamp, by each of the latest reports.
    wall_starts: VecDeque<Span>,
}

pub(super) struct LipSync {
    zero: Instant,
    tracks: [Track; 2],
}

impl LipSync {
    pub fn new(zero: Instant) -> Self {
        Self { zero, tracks: Default::default() }
    }

    pub fn time_of(&mut self, kind: Kind, timestamp: u32, arrived: Instant) -> MediaTime {
        let elapsed = self.elapsed(kind, timestamp);
        if let Some(start) = self.tracks[kind as usize].start {
            return start + elapsed;
        }
        let by_arrival = MediaTime::micros(arrived.saturating_duration_since(self.zero).as_micros() as i64) - elapsed;
        self.tracks[kind as usize].start = Some(by_arrival);
        // Nothing of this track has gone on yet, so it can be placed exactly and without a jump.
        let lead = self.video_lead().map_or(Span::ZERO, |lead| if kind == Kind::Video { lead } else { -lead });
        *self.tracks[kind as usize].start.insert(by_arrival + lead) + elapsed
    }

    pub fn note_report(&mut self, kind: Kind, timestamp: u32, wall: SystemTime) {
        let wall = Span::micros(wall.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_micros() as i64);
        let wall_start = wall - self.elapsed(kind, timestamp);
        let wall_starts = &mut self.tracks[kind as usize].wall_starts;
        wall_starts.truncate(REPORTS - 1);
        wall_starts.push_front(wall_start);
        // The track that is early is moved, so that time never runs backwards.
        if let Some(lead) = self.video_lead().filter(|lead| lead.abs() > TOLERANCE) {
            let early = &mut self.tracks[if lead > Span::ZERO { Kind::Video } else { Kind::Audio } as usize];
            early.start = early.start.map(|start| start + lead.abs());
        }
    }

    /// How much earlier video is stamped than the audio that was captured with it.
    fn video_lead(&self) -> Option<Span> {
        let [video, audio] = self.tracks.each_ref().map(|track| {
            let mut wall_starts = Vec::from(track.wall_starts.clone());
            wall_starts.sort();
            Some(track.start? - *wall_starts.get(wall_starts.len() / 2)?)
        });
        Some(audio? - video?).filter(|lead| lead.abs() <= MAX_SKEW)
    }

    /// The time since the track's first timestamp. Timestamps wrap, and with B frames they also step back.
    fn elapsed(&mut self, kind: Kind, timestamp: u32) -> Span {
        let (latest, ticks) = self.tracks[kind as usize].latest.get_or_insert((timestamp, 0));
        *ticks = ticks.saturating_add(timestamp.wrapping_sub(*latest).cast_signed().into());
        *latest = timestamp;
        Span::micros(ticks.saturating_mul(1000) / if kind == Kind::Video { 90 } else { 48 })
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use proptest::prelude::*;

    use super::Kind::{Audio, Video};
    use super::*;

    /// A publisher whose tracks start from `firsts`, and whose video arrives `video_delay` ms later than its audio.
    struct Publisher {
        sync: LipSync,
        firsts: [u32; 2],
        video_delay: u64,
    }

    impl Publisher {
        fn new(firsts: [u32; 2], video_delay: u64) -> Self {
            Self { sync: LipSync::new(Instant::now()), firsts, video_delay }
        }

        fn timestamp(&self, kind: Kind, millis: u64) -> u32 {
            self.firsts[kind as usize].wrapping_add((millis * [90, 48][kind as usize]) as u32)
        }

        /// The media times of the video and the audio that were captured at `millis`.
        fn times(&mut self, millis: u64) -> [MediaTime; 2] {
            [(Video, self.video_delay), (Audio, 0)].map(|(kind, delay)| {
                let arrived = self.sync.zero + Duration::from_millis(millis + delay);
                self.sync.time_of(kind, self.timestamp(kind, millis), arrived)
            })
        }

        fn report(&mut self, millis: u64, video_error: u64) {
            for (kind, error) in [(Video, video_error), (Audio, 0)] {
                let wall = SystemTime::UNIX_EPOCH + Duration::from_millis(1_800_000_000_000 + millis + error);
                self.sync.note_report(kind, self.timestamp(kind, millis), wall);
            }
        }
    }

    proptest! {
        #[test]
        fn reports_mend_a_skew_that_shows_and_time_runs_on_for_days(firsts: [u32; 2], delay in 0..1000u64) {
            let mut publisher = Publisher::new(firsts, delay);
            publisher.times(0);
            publisher.report(500, 0);
            for millis in (1..100).map(|hour| hour * 3_600_000) {
                let expected = [delay, if delay > 45 { delay } else { 0 }].map(|start| (millis + start) as i64);
                prop_assert_eq!(publisher.times(millis), expected.map(MediaTime::millis));
            }
        }

        #[test]
        fn reports_that_come_before_the_media_place_it_exactly(firsts: [u32; 2], delay in 0..1000u64) {
            let mut publisher = Publisher::new(firsts, delay);
            publisher.report(10, 0);
            let [video, audio] = publisher.times(0);
            prop_assert_eq!(video, audio);
        }
    }

    #[test]
    fn one_stray_report_or_a_clock_of_its_own_moves_nothing() {
        for errors in [[0, 0, 0, 300, 0], [60_000; 5]] {
            let mut publisher = Publisher::new([1, 2], 0);
            publisher.times(0);
            (1..).zip(errors).for_each(|(second, error)| publisher.report(second * 1000, error));
            assert_eq!(publisher.times(9000), [MediaTime::millis(9000); 2]);
        }
    }
}
