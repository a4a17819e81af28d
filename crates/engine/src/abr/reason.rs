//! Tells a scope why each switch was made.

use weir_feedback::{Inspect, Panel, Probe};
use weir_wire::MediaTime;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reason {
    /// The link and the buffer have room for more.
    Room,
    /// The link does not carry the rendition, and the buffer no longer makes up for it.
    Link,
    /// The next step would not arrive in time.
    Late,
    /// The decoder cannot keep up.
    Decoder,
    /// The size on screen, or the viewer, sets a limit.
    Screen,
    /// The upper layer has run out, so the insurance is shown.
    RanOut,
    /// The origin sent less than was asked for.
    Origin,
}

/// Each reason's probe, in the order of [`Reason`].
const NAMES: [&str; 7] = ["room", "link", "late", "decoder", "screen", "ran_out", "origin"];

/// Each probe records the rendition that its reason led to.
#[derive(Default)]
pub(super) struct Reasons {
    probes: [Probe; NAMES.len()],
    /// Where the latest switch is, in seconds of the title.
    at: Option<f64>,
    /// What the last step was found in.
    found: Option<u8>,
}

impl Reasons {
    /// The step `at` this time was `chosen` in one rendition after `before`, and `found` in the buffer in another.
    pub fn note(&mut self, at: MediaTime, (before, chosen, found): (u8, u8, u8), reason: Reason) {
        if self.found.replace(found).unwrap_or(before) != found {
            self.at = Some(at.as_secs());
            let reason = match found {
                _ if found < chosen => Reason::Origin,
                _ if chosen == before => Reason::Room,
                _ => reason,
            };
            self.probes[reason as usize].record(found.into());
        }
    }
}

impl Inspect for Reasons {
    fn expose(&mut self, panel: &mut Panel) {
        NAMES.iter().zip(&mut self.probes).for_each(|(name, probe)| panel.part(name, probe));
        panel.gauge("at", self.at);
    }
}
