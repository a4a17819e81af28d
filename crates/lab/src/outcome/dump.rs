//! A run as plain text, for finding out why a test failed.

use std::fmt::{self, Display, Formatter};

use weir_wire::Span;

use super::{Period, Watching};
use crate::units::{InKbps, InMillis};

const HEADER: &str = "   time   link   got queue loss% | state       window   rate  rtt rend resent parity filler thin  late \
                      | position buffer target steer  phase want   fps lines";

impl Watching<'_> {
    /// A table of the link, the origin and the player, with a row for each `step`. Rates are in kbit/s, short times
    /// in milliseconds, and counts are totals.
    pub fn dump(self, step: Span) -> String {
        let rows = self.period.steps(step).filter_map(|period| Self { period, ..self }.row());
        [HEADER.to_owned()].into_iter().chain(rows).chain([self.to_string()]).collect::<Vec<_>>().join("\n")
    }

    fn row(self) -> Option<String> {
        let sample = self.samples().last()?;
        let (origin, player) = (sample.sender.as_ref()?, &sample.receiver);
        Some(format!(
            "{:7.2} {:6} {:5} {:5} {:5.1} | {:10} {:7} {:6} {:4} {:4} {:6} {:6} {:6} {:4} {:5} \
             | {:8.2} {:6} {:6} {:5.3} {:6} {:2.0}@{:<3} {:3.0} {:5.0}",
            self.period.end.as_secs(),
            self.period.capacity().in_kbps().round(),
            self.rate().in_kbps().round(),
            self.period.queueing(0.5).in_millis().round(),
            100.0 * self.loss(),
            origin.status.state.name(),
            origin.status.window,
            origin.status.rate.in_kbps().round(),
            origin.status.rtt.in_millis().round(),
            origin.rendition,
            origin.packets_resent,
            origin.parity_sent,
            origin.filler_sent,
            origin.frames_thinned,
            origin.frames_late,
            player.position.as_secs(),
            player.buffered.in_millis().round(),
            player.target.in_millis().round(),
            player.steer.rate.factor(),
            player.steer.phase.in_millis().round(),
            player.wanted.frame_rate.as_fps().min(99.0),
            player.wanted.rendition,
            self.fps(),
            self.mean_height(),
        ))
    }
}

impl Display for Watching<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(
            out,
            "moving after {:.2} s, {:.1} fps, {:.0} lines, {} switches, frozen {:.2} s, sound gaps {:.2} s, \
             wasted {:.1}%, S {:.2}, {} kbit/s, {} violations",
            self.log.first_moving_frame().map_or(f64::INFINITY, Span::as_secs),
            self.fps(),
            self.mean_height(),
            self.switches(),
            self.frozen().as_secs(),
            self.audio_gaps().as_secs(),
            100.0 * self.wasted(),
            self.smoothness(),
            self.rate().in_kbps().round(),
            self.log.violations.len(),
        )?;
        self.log.violations.first().map_or(Ok(()), |first| write!(out, ", first {first:?}"))
    }
}

impl Display for Period<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(
            out,
            "link {:.1}% used, queueing {} ms (95%: {} ms), loss {:.2}%",
            100.0 * self.utilisation(),
            self.queueing(0.5).in_millis().round(),
            self.queueing(0.95).in_millis().round(),
            100.0 * self.loss(),
        )?;
        for index in 0..self.outcome.viewers.len() {
            write!(out, "\nviewer {index}: {}", self.viewer(index))?;
        }
        (0..self.outcome.flows)
            .try_for_each(|index| write!(out, "\nflow {index}: {} kbit/s", self.flow_rate(index).in_kbps().round()))
    }
}
