//! The GOPs in the player's buffer, and which of them to send again in another rendition.
//!
//! This is segment replacement. Without it, a deep buffer would play a low rendition long after the link has recovered,
//! and would go on feeding a slow decoder a rendition that is too high. In order of priority, it replaces:
//!
//! 1. a GOP outside the range of renditions that the player now accepts;
//! 2. the GOP on screen, while paused;
//! 3. the newest run of GOPs below the current rendition, as far back as leaves [`RESERVE`] buffered.

use std::collections::VecDeque;
use std::ops::Range;

use weir_wire::{Latency, Span};

use super::abr::{AbrController, Choice};

/// A replacement must arrive this long before its GOP is shown. By then the player has committed to one take.
const DECODE_LEAD: Span = Span::millis(350);
/// Replacements are planned so that this much stays buffered.
const RESERVE: Span = Span::millis(6000);
/// A run of replacements is planned again when the buffer falls below this.
const ABORT_RESERVE: Span = Span::millis(3000);
/// The paused frame is replaced once this much is buffered.
const PAUSED_RESERVE: Span = Span::millis(3000);
/// While no new GOP is waiting, this much link time may go to replacements even without the reserve.
const IDLE_ALLOWANCE: Span = Span::millis(250);
/// Replacements are planned as if they took this much longer.
const TRANSFER_MARGIN: f64 = 1.25;
/// That margin grows with the short-term estimate over the long-term one, by up to this factor.
const MAX_ESTIMATE_RATIO: f64 = 2.0;
/// A GOP is replaced only if it would be in time even at this multiple of its transfer time.
const DEADLINE_MARGIN: f64 = 1.5;
/// A gain of only one rung is worth at most this many GOPs, and none while new GOPs are waiting.
const SHORT_RUN: usize = 3;
/// The most GOPs remembered.
const MAX_GOPS: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct SentGop {
    pub rendition: u8,
    pub take: u8,
}

#[derive(Default)]
pub(super) struct SentGops {
    first: u32,
    gops: VecDeque<SentGop>,
    /// The GOPs that are being improved. A run goes through to its end, so that it adds no switch.
    run: Range<u32>,
    /// The ABR controller's choice for the newest GOP.
    pub choice: Option<Choice>,
}

impl SentGops {
    pub fn starting_at(first: u32) -> Self {
        Self { first, ..Self::default() }
    }

    /// The first GOP that has not been sent.
    pub fn frontier(&self) -> u32 {
        self.first + self.gops.len() as u32
    }

    pub fn get(&self, gop: u32) -> Option<SentGop> {
        self.gops.get(gop.checked_sub(self.first)? as usize).copied()
    }

    pub fn choose(&mut self, gop: u32, rendition: u8) {
        self.choice =
            self.choice.filter(|choice| choice.rendition == rendition).or(Some(Choice { rendition, since: gop }));
    }

    /// Notes a new take of `gop`, and gives its number.
    pub fn record(&mut self, gop: u32, rendition: u8) -> u8 {
        if let Some(sent) = gop.checked_sub(self.first).and_then(|index| self.gops.get_mut(index as usize)) {
            *sent = SentGop { rendition, take: sent.take.saturating_add(1) };
            return sent.take;
        }
        if gop != self.frontier() {
            *self = Self { choice: self.choice, ..Self::starting_at(gop) };
        } else if self.gops.len() == MAX_GOPS {
            self.gops.pop_front();
            self.first += 1;
        }
        self.gops.push_back(SentGop { rendition, take: 0 });
        0
    }

    /// A GOP to send again, and its new rendition. `idle` means that no new GOP is waiting.
    pub fn replacement(&mut self, abr: &AbrController, idle: bool) -> Option<(u32, u8)> {
        let context = abr.context;
        if !context.config.replaces_gops || context.epoch.latency == Latency::Low || context.estimate.cap.is_some() {
            return None;
        }
        let ahead = context.title.gop_at(context.playhead).max(self.first)..self.frontier();
        let ceiling = abr.ceiling(ahead.end);
        let reachable = |gop: u32, rendition| {
            let time = abr.transfer(gop, rendition) * DEADLINE_MARGIN + DECODE_LEAD;
            let in_time = context.viewer.paused || time < context.slack(context.title.gop_start(gop));
            in_time && abr.is_ready(gop, rendition) && self.get(gop).is_some_and(|sent| sent.take < u8::MAX)
        };
        let rendition = |gop| self.get(gop).map_or(0, |sent| sent.rendition);
        let allowed = |gop| rendition(gop).max(abr.floor()).min(ceiling);
        if let Some(gop) = ahead.clone().find(|&gop| allowed(gop) != rendition(gop) && reachable(gop, allowed(gop))) {
            return Some((gop, allowed(gop)));
        }
        let target = self.gops.back()?.rendition.max(self.choice?.rendition).min(ceiling);
        let margin =
            TRANSFER_MARGIN * (context.estimate.short_term / context.estimate.long_term).clamp(1.0, MAX_ESTIMATE_RATIO);
        let improvable = |gop| rendition(gop) < target && reachable(gop, target);
        let lead = context.slack(context.title.gop_start(ahead.end));
        if context.estimate.rising && target < ceiling {
            return None;
        }
        // A paused frame stays on screen, so its quality matters most.
        if context.viewer.paused && (idle || lead > PAUSED_RESERVE) && improvable(ahead.start) {
            return Some((ahead.start, target));
        }
        let mut run = self.run.clone();
        if run.is_empty() || lead < ABORT_RESERVE {
            let mut spare = (lead - RESERVE).max(if idle { IDLE_ALLOWANCE } else { Span::ZERO });
            let affordable = |&gop: &u32| {
                let deadline = if context.viewer.paused { spare } else { context.slack(context.title.gop_start(gop)) };
                spare = spare.min(deadline) - abr.transfer(gop, target) * margin;
                spare >= Span::ZERO && improvable(gop)
            };
            let settled = |&gop: &u32| rendition(gop) >= target || !abr.is_ready(gop, target);
            let mut lesser = ahead.clone().rev().skip_while(settled).take_while(affordable);
            run = lesser.next().map_or(0..0, |last| lesser.last().unwrap_or(last)..last + 1);
            if (run.len() > SHORT_RUN || !idle) && rendition(run.start) + 1 == target {
                run = 0..0;
            }
        }
        let gop = run.find(|&gop| improvable(gop));
        self.run = run;
        Some((gop?, target))
    }
}
