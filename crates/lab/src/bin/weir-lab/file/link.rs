//! `[link]`: the path.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use serde::Deserialize;
use weir_lab::{Link, Loss, Trace};
use weir_wire::Span;

use super::quantity::{Burst, Kbps, KbpsOrZero, Kilobytes, Length, Millis, Percent, Rtt, Seconds};
use super::set;
use crate::input::read_trace;

const REORDER_DELAY: Span = Span::millis(10);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LinkTable {
    kbps: Option<Kbps>,
    rtt_ms: Option<Rtt>,
    trace: Option<PathBuf>,
    queue_kb: Option<Kilobytes>,
    jitter_ms: Option<Millis>,
    loss_percent: Option<Percent>,
    loss_burst: Option<Burst>,
    reorder_percent: Option<Percent>,
    reorder_ms: Option<Millis>,
    return_ms: Option<Millis>,
    feedback_loss_percent: Option<Percent>,
    ack_loss_percent: Option<Percent>,
    change: Vec<Change>,
    outage: Vec<Outage>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Change {
    at_s: Seconds,
    kbps: Option<KbpsOrZero>,
    rtt_ms: Option<Rtt>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Outage {
    at_s: Seconds,
    seconds: Length,
}

impl LinkTable {
    /// The link, with `trace` in place of its own rate if there is one. Paths start from `folder`.
    pub fn build(&self, folder: &Path, trace: Option<Trace>) -> Result<Link> {
        let mut link = match (trace, &self.trace, self.kbps, self.rtt_ms) {
            (Some(trace), ..) => Link::traced(trace),
            (None, Some(path), None, None) => Link::traced(read_trace(&folder.join(path))?),
            (None, None, Some(kbps), Some(rtt)) => Link::new(kbps.rate(), rtt.span()),
            _ => bail!("a link needs a rate and a round trip. Give it both `kbps` and `rtt_ms`, or else only `trace`"),
        };
        let mut changes: Vec<_> = self.change.iter().collect();
        changes.sort_by_key(|change| change.at_s.instant());
        for Change { at_s, kbps, rtt_ms } in changes {
            ensure!(kbps.is_some() || rtt_ms.is_some(), "the change at {} s is empty. Give `kbps` or `rtt_ms`", at_s.0);
            link = set(link, *kbps, |link, kbps| link.then(at_s.instant(), Kbps(kbps.0).rate()));
            link = set(link, *rtt_ms, |link, rtt| link.then_rtt(at_s.instant(), rtt.span()));
        }
        for outage in &self.outage {
            link = link.outage(outage.at_s.instant(), outage.seconds.span());
        }
        ensure!(
            self.reorder_ms.is_none() || self.reorder_percent.is_some(),
            "`reorder_ms` does nothing alone. Add `reorder_percent`"
        );
        let reorder_delay = self.reorder_ms.map_or(REORDER_DELAY, Millis::span);
        link = set(link, self.reorder_percent, |link, share| link.reordering(share.share(), reorder_delay));
        link = set(link, self.queue_kb, |link, size| link.queue_bytes((size.0 * 1e3) as usize));
        link = set(link, self.jitter_ms, |link, jitter| link.jitter(jitter.span()));
        link = set(link, self.return_ms, |link, delay| link.return_delay(delay.span()));
        link = set(link, self.feedback_loss_percent, |link, lost| link.feedback_loss(Loss::random(lost.share())));
        link = set(link, self.ack_loss_percent, |link, lost| link.ack_loss(Loss::random(lost.share())));
        Ok(link.loss(self.loss()?))
    }

    fn loss(&self) -> Result<Loss> {
        match (self.loss_percent.map(Percent::share), self.loss_burst) {
            (None, None) => Ok(Loss::NONE),
            (None, Some(_)) => bail!("`loss_burst` does nothing alone. Add `loss_percent`"),
            (Some(share), None) => Ok(Loss::random(share)),
            (Some(share), Some(Burst(run))) if share <= run / (run + 1.0) => Ok(Loss::bursty(share, run)),
            _ => bail!("bursts this short cannot lose so much. Raise `loss_burst`, or lower `loss_percent`"),
        }
    }
}
