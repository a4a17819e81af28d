//! BOLA (Spiteri, Urgaonkar and Sitaraman, 2016), the buffer-based rule that Weir's choice of rendition is judged by.
//!
//! It takes the rung that maximizes `(V·(utility + γ) − buffer) / bitrate`. As in the paper's BOLA-U, the buffer that it
//! aims at grows with the time watched, and it moves up at most one rung past what the link has lately carried.

use weir_wire::{Bitrate, Span};

/// γ: the weight of not stalling, against utility.
const STALL_WEIGHT: f64 = 5.0;
/// The buffer that it aims at is half of the time watched, and at least this many segments.
const MIN_SEGMENTS: f64 = 3.0;

/// A player that fetches segments over TCP, as those of HLS and DASH do.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SegmentPlayer {
    /// The most that it buffers.
    pub buffer: Span,
    /// The title's GOPs in one segment.
    pub segment_gops: u32,
    /// The highest rung that it takes.
    pub top: u8,
}

impl SegmentPlayer {
    /// It chooses by BOLA, from segments of two GOPs.
    pub fn bola(buffer: Span) -> Self {
        Self { buffer, segment_gops: 2, top: u8::MAX }
    }

    /// It always takes the lowest rung, which shows the freezing that no rule can avoid.
    pub fn lowest(buffer: Span) -> Self {
        Self { top: 0, ..Self::bola(buffer) }
    }
}

pub(crate) struct Bola {
    /// Of each rung, with the audio.
    pub bitrates: Vec<Bitrate>,
    pub segment: Span,
    pub buffer: Span,
}

impl Bola {
    /// `carried` is the throughput of the last few segments.
    pub fn choose(&self, watched: Span, level: Span, last: usize, carried: Bitrate) -> usize {
        let score = |rung: &usize| self.gain(*rung, watched, level) / self.bitrates[*rung].as_bytes_per_sec();
        let best = (0..self.bitrates.len()).max_by(|one, other| score(one).total_cmp(&score(other))).unwrap_or(0);
        let sustainable = self.bitrates.iter().rposition(|&bitrate| bitrate <= carried).unwrap_or(0);
        best.min(last.max(sustainable + 1))
    }

    /// The lower rung to fetch instead, when a segment of `rung` has `left` of its bytes to come. `size` is its whole
    /// size in each rung.
    pub fn abandon(
        &self,
        (watched, level): (Span, Span),
        (rung, left): (usize, usize),
        size: impl Fn(usize) -> usize,
    ) -> Option<usize> {
        let score = |rung: usize, bytes: usize| self.gain(rung, watched, level) / bytes.max(1) as f64;
        let lower = (0..rung).filter(|&lower| size(lower) < left).map(|lower| (lower, score(lower, size(lower))));
        let best = lower.max_by(|one, other| one.1.total_cmp(&other.1));
        best.filter(|best| best.1 > score(rung, left).max(0.0)).map(|best| best.0)
    }

    /// `V·(utility + γ) − buffer`, in seconds.
    fn gain(&self, rung: usize, watched: Span, level: Span) -> f64 {
        let worth = |rung: usize| (self.bitrates[rung] / self.bitrates[0]).ln() + STALL_WEIGHT;
        let aim = (watched * 0.5).max(self.segment * MIN_SEGMENTS).min(self.buffer);
        (aim - self.segment).as_secs() * worth(rung) / worth(self.bitrates.len() - 1) - level.as_secs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bola() -> Bola {
        let bitrates = [200, 400, 800, 1600].map(Bitrate::kbps).into();
        Bola { bitrates, segment: Span::secs(2.0), buffer: Span::secs(30.0) }
    }

    #[test]
    fn the_rung_rises_with_the_buffer_but_only_one_past_the_throughput() {
        let choose = |level, kbps| bola().choose(Span::secs(100.0), Span::secs(level), 0, Bitrate::kbps(kbps));
        assert_eq!([10.0, 18.0, 21.0, 27.0].map(|level| choose(level, 9000)), [0, 1, 2, 3]);
        assert_eq!(choose(27.0, 450), 2);
    }

    #[test]
    fn a_segment_is_given_up_when_the_buffer_runs_low_unless_little_is_left() {
        let abandon =
            |level, left| bola().abandon((Span::secs(100.0), Span::secs(level)), (3, left), |rung| 50_000 << rung);
        assert_eq!([abandon(25.0, 390_000), abandon(5.0, 390_000), abandon(5.0, 40_000)], [None, Some(0), None]);
    }
}
