//! Which buffered steps to have sent again in the current rendition.
//!
//! Without this, a deep buffer would play a low rendition long after the link has recovered. A paused picture comes
//! first, and then the newest run of lesser steps, as far back as leaves [`RESERVE`] buffered.

use std::ops::Range;

use weir_feedback::{Inspect, Panel, Probe};
use weir_wire::{Replacement, Span};

use super::{Buffer, Situation};

/// A replacement must arrive this long before its step is shown. By then the player has committed to one take.
const DECODE_LEAD: Span = Span::millis(350);
/// Replacements are planned so that this much stays buffered.
const RESERVE: Span = Span::millis(6000);
/// A run of replacements is planned again when the buffer falls below this.
const ABORT_RESERVE: Span = Span::millis(3000);
/// The paused picture is replaced before new steps are sent once this much is buffered.
const PAUSED_RESERVE: Span = Span::millis(3000);
/// While no new step is waiting, this much link time may go to replacements even without the reserve.
const IDLE_ALLOWANCE: Span = Span::millis(250);
/// Replacements are planned as if they took this much longer.
const TRANSFER_MARGIN: f64 = 1.25;
/// That margin grows with the short-term estimate over the long-term one, by up to this factor.
const MAX_ESTIMATE_RATIO: f64 = 2.0;
/// A step is replaced only if it would be in time even at this multiple of its transfer time.
const DEADLINE_MARGIN: f64 = 1.5;
/// A gain of only one rung is worth at most this many steps, and none while new steps are waiting.
const SHORT_RUN: usize = 3;

impl Situation<'_> {
    pub fn is_in_time_to_replace(&self, step: u32, rendition: u8) -> bool {
        self.paused || self.transfer(step, rendition) * DEADLINE_MARGIN + DECODE_LEAD < self.slack(step)
    }
}

#[derive(Default)]
pub(super) struct Improver {
    /// The steps that are being improved, and the highest rendition among them. A run goes through to its end, so that it
    /// adds no switch.
    run: (Range<u32>, u8),
    /// Records the rendition of each run as it begins.
    begun: Probe,
}

impl Improver {
    pub fn restart(&mut self) {
        self.run = (0..0, 0);
    }

    pub fn is_busy(&self) -> bool {
        !self.run.0.is_empty()
    }

    /// What to replace of the steps before `end`.
    pub fn plan(&mut self, now: &Situation, buffer: &dyn Buffer, end: u32, wanted: u8) -> Option<Replacement> {
        let target = wanted.max(buffer.rendition(end.checked_sub(1)?).unwrap_or(0)).min(now.ceiling);
        let one_below = target.checked_sub(1).filter(|_| !now.is_rising() || target >= now.ceiling)?;
        let (ahead, lead) = (now.title.gop_at(now.playhead)..end, now.slack(end));
        let replace = |(run, over): (Range<u32>, u8), is_urgent| {
            (!run.is_empty()).then_some(Replacement {
                from: run.start,
                to: run.end,
                over,
                rendition: target,
                is_urgent,
            })
        };
        let is_lesser = |step, over| buffer.rendition(step).is_some_and(|it| it <= over) && now.is_ready(step, target);
        let improvable = |step, over| is_lesser(step, over) && now.is_in_time_to_replace(step, target);
        let margin = TRANSFER_MARGIN * (now.link.short_term / now.link.long_term).clamp(1.0, MAX_ESTIMATE_RATIO);
        let newest_run = |over, mut spare: Span| {
            let affordable = |&step: &u32| {
                let deadline = if now.paused { spare } else { now.slack(step) };
                spare = spare.min(deadline) - now.transfer(step, target) * margin;
                spare >= Span::ZERO && improvable(step, over)
            };
            let mut lesser = ahead.clone().rev().skip_while(|&step| !is_lesser(step, over)).take_while(affordable);
            (lesser.next().map_or(0..0, |last| lesser.last().unwrap_or(last)..last + 1), over)
        };
        // Where the newest run would gain only one rung, a deeper dip before it may still be worth mending.
        let worthwhile_run = |spare, longest_for_one_rung| match newest_run(one_below, spare) {
            (run, _) if run.len() > longest_for_one_rung && buffer.rendition(run.start) == Some(one_below) => {
                one_below.checked_sub(1).map_or((0..0, 0), |over| newest_run(over, spare))
            }
            run => run,
        };

        // A paused picture stays on screen, so its quality matters most.
        if now.paused && improvable(ahead.start, one_below) {
            return replace((ahead.start..ahead.start + 1, one_below), lead > PAUSED_RESERVE);
        }
        let (run, over) = (self.run.0.clone(), self.run.1.min(one_below));
        self.run = (run.clone().find(|&step| improvable(step, over)).unwrap_or(run.end)..run.end, over);
        if self.run.0.is_empty() || lead < ABORT_RESERVE {
            self.run = worthwhile_run(lead - RESERVE, 0);
            if !self.run.0.is_empty() {
                self.begun.record(target.into());
            }
        }
        replace(self.run.clone(), true)
            .or_else(|| replace(worthwhile_run((lead - RESERVE).max(IDLE_ALLOWANCE), SHORT_RUN), false))
    }
}

impl Inspect for Improver {
    fn expose(&mut self, panel: &mut Panel) {
        self.begun.expose(panel);
    }
}
