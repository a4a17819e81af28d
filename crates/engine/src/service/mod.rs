//! How one origin shares itself among its clients (GRAMS, appendix A). `docs/operating/overload.md` is the manual.
//!
//! Each viewer's starvation count measures how often the origin fails it. Their mean drives rate control, which
//! slows images and bulk data, and admission control, which holds newcomers in line.

mod admission;
mod deferral;
mod egress;
mod lower_class;
mod shortage;
mod starvation;

use std::collections::{BTreeMap, VecDeque};

use weir_wire::{Bitrate, Instant, Span, Title};

use self::admission::Admission;
pub use self::deferral::{Turns, deferral};
use self::egress::Egress;
use self::lower_class::LowerClass;
use self::shortage::Shortage;
pub use self::starvation::Report;
use self::starvation::Starvation;

/// The policy acts, and each viewer reports, once in this time.
pub const ROUND: Span = Span::millis(100);
/// What packet headers, repairs and uneven frames add to a title's mean rate.
const OVERHEAD: f64 = 1.3;

/// What the origin may take on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    /// The most viewers admitted at once.
    pub viewers: usize,
    /// The most newcomers waiting.
    pub line: usize,
    /// The most that the three classes send together.
    pub egress: Option<Bitrate>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { viewers: 10_000, line: 2000, egress: None }
    }
}

/// The classes below continuous media, in order of priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Someone is waiting to see it.
    Images,
    /// It has no deadline.
    Bulk,
}

/// Names one viewer, from its arrival until it leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(u64);

/// How the origin is doing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Load {
    /// Viewers admitted.
    pub viewers: usize,
    /// Newcomers in line.
    pub waiting: usize,
    /// The mean starvation count of the viewers being sent to, from 0 to 1.
    pub starvation: f64,
    /// Whether that count has closed admission.
    pub overloaded: bool,
}

struct Viewer {
    /// The rate that its title needs at the lowest rendition.
    floor: Bitrate,
    /// When its lead was last reported, and what that was.
    lead: (Instant, Span),
    starvation: Starvation,
}

/// The origin's service policy.
pub struct Service {
    limits: Limits,
    viewers: BTreeMap<Ticket, Viewer>,
    /// Each newcomer's ticket and floor rate, in order of arrival.
    line: VecDeque<(Ticket, Bitrate)>,
    tickets: u64,
    starvation: f64,
    idle_cores: f64,
    shortage: Shortage,
    admission: Admission,
    egress: Option<Egress>,
    /// Indexed by [`Class`].
    lower: [LowerClass; 2],
}

/// The least that the origin must send for `title` to play.
pub fn floor_rate(title: &Title) -> Bitrate {
    let video = title.renditions.first().map_or(Bitrate::ZERO, |rendition| rendition.bitrate);
    (video + title.audio.as_ref().map_or(Bitrate::ZERO, |audio| audio.bitrate)) * OVERHEAD
}

impl Service {
    /// An idle origin.
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            viewers: BTreeMap::new(),
            line: VecDeque::new(),
            tickets: 0,
            starvation: 0.0,
            idle_cores: 0.0,
            shortage: Shortage::new(),
            admission: Admission::new(),
            egress: limits.egress.map(Egress::new),
            lower: [Class::Images, Class::Bulk].map(|class| LowerClass::new(class, limits.egress)),
        }
    }

    /// Admits a viewer that needs at least `floor`, or puts it in line. `None` if the line is full.
    pub fn arrive(&mut self, now: Instant, floor: Bitrate) -> Option<Ticket> {
        self.tickets += 1;
        let ticket = Ticket(self.tickets);
        self.line.push_back((ticket, floor));
        self.admit(now);
        if self.line.len() > self.limits.line {
            self.line.pop_back();
            return None;
        }
        Some(ticket)
    }

    /// A newcomer's place in line, where 1 is next; `None` once it is admitted.
    pub fn place(&self, ticket: Ticket) -> Option<u32> {
        let index = self.line.binary_search_by_key(&ticket, |&(ticket, _)| ticket).ok()?;
        Some(index as u32 + 1)
    }

    /// Removes a viewer, whether admitted or in line.
    pub fn leave(&mut self, ticket: Ticket) {
        if self.viewers.remove(&ticket).is_none() {
            self.line.retain(|&(waiting, _)| waiting != ticket);
        }
    }

    /// Takes an admitted viewer's account of the time since its last one.
    pub fn report(&mut self, now: Instant, ticket: Ticket, report: Report) {
        if let Some(viewer) = self.viewers.get_mut(&ticket) {
            viewer.starvation.update(now, report, viewer.floor);
        }
    }

    /// Takes, with each report, for how long the viewer can play on with what it has been sent.
    pub fn report_lead(&mut self, now: Instant, ticket: Ticket, lead: Span) {
        if let Some(viewer) = self.viewers.get_mut(&ticket) {
            let (then, before) = std::mem::replace(&mut viewer.lead, (now, lead));
            // A seek empties the buffer, which takes nothing back.
            self.shortage.add_supply((lead - before + (now - then)).max(Span::ZERO));
        }
    }

    /// Whether there are enough viewers for a [`deferral`] to help.
    pub fn is_crowded(&self) -> bool {
        self.viewers.len() >= deferral::MIN_CROWD
    }

    /// The busiest of so many `threads` that serve viewers has been idle for this `share` of the last round.
    pub fn set_idle(&mut self, threads: usize, share: f64) {
        self.idle_cores = threads as f64 * share;
        self.shortage.set_idle(share);
    }

    /// Acts on the reports. Call it every [`ROUND`].
    pub fn end_round(&mut self, now: Instant) {
        let counts = self.viewers.values().filter_map(|viewer| viewer.starvation.count(now));
        let (sum, active) = counts.fold((0.0, 0.0), |(sum, active), count| (sum + count, active + 1.0));
        self.starvation = (sum / f64::max(active, 1.0)).max(self.shortage.end_round(now, active as usize));
        self.admission.end_round(self.starvation, self.idle_cores);
        for class in &mut self.lower {
            class.end_round(now, self.starvation);
        }
        self.admit(now);
    }

    /// How much a viewer may send in one turn, if there is an egress limit to take turns at.
    pub fn turn_bytes(&self, starved: bool) -> Option<usize> {
        self.egress.as_ref().map(|_| egress::turn_bytes(starved))
    }

    /// Counts what a viewer sent in its turn, and tells when its next one begins.
    pub fn end_turn(&mut self, now: Instant, bytes: usize) -> Instant {
        self.egress.as_mut().map_or(now, |egress| egress.end_turn(now, bytes))
    }

    /// Lets a lower class send `bytes` now, or tells when to ask again.
    pub fn request(&mut self, now: Instant, class: Class, bytes: usize) -> Result<(), Instant> {
        let spare_from = self.egress.as_ref().map_or(now, |egress| egress.spare_from(class));
        self.lower[class as usize].request(now, bytes, spare_from)?;
        if let Some(egress) = &mut self.egress {
            egress.charge(now, bytes);
        }
        Ok(())
    }

    /// The state as of the last round.
    pub fn load(&self) -> Load {
        Load {
            viewers: self.viewers.len(),
            waiting: self.line.len(),
            starvation: self.starvation,
            overloaded: self.admission.is_closed(),
        }
    }

    fn admit(&mut self, now: Instant) {
        while let Some(&(ticket, floor)) = self.line.front() {
            if self.viewers.len() >= self.limits.viewers || !self.egress_fits(now, floor) || !self.admission.take() {
                return;
            }
            self.line.pop_front();
            self.viewers.insert(ticket, Viewer { floor, lead: (now, Span::ZERO), starvation: Starvation::new(now) });
        }
    }

    /// Whether the active viewers' floor rates and this one fit the egress limit. The starvation count would show an
    /// overload only after viewers had stalled. A lone viewer always fits, since waiting would gain it nothing.
    fn egress_fits(&self, now: Instant, floor: Bitrate) -> bool {
        self.limits.egress.is_none_or(|limit| {
            let active = self.viewers.values().filter(|viewer| viewer.starvation.count(now).is_some());
            let claimed = active.fold(Bitrate::ZERO, |sum, viewer| sum + viewer.floor);
            claimed == Bitrate::ZERO || claimed + floor <= limit * lower_class::LEFT_FOR_VIEWERS
        })
    }
}
