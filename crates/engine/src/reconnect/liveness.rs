//! Three watchdogs on one connection: for one that never starts to work, one that may be dead, and one that is.

use weir_wire::{Instant, Span};

/// How long a new connection may carry nothing. The origin may first have to open the title.
const OPEN_TIMEOUT: Span = Span::millis(4000);
/// Once datagrams or the control stream work, the other must within this.
const STALL_TIMEOUT: Span = Span::millis(1000);
/// An origin sends a status datagram four times a second, so this is two missed ones and most of a third.
const SUSPECT_TIMEOUT: Span = Span::millis(700);
/// The longest silence before the connection is closed. QUIC itself takes half a minute to notice a dead origin.
const IDLE_TIMEOUT: Span = Span::millis(5000);

#[derive(Clone, Copy, Debug)]
pub enum Alarm {
    /// The connection was not established in time.
    Stalled,
    /// Nothing at all has come for [`IDLE_TIMEOUT`].
    Silent,
    /// No datagram has come for [`SUSPECT_TIMEOUT`].
    Suspect,
}

/// A deadline of [`Instant::MAX`] is a watchdog that is off.
#[derive(Debug)]
pub struct Liveness {
    has_datagrams: bool,
    has_control: bool,
    was_queued: bool,
    stalled_at: Instant,
    silent_at: Instant,
    suspect_at: Instant,
    /// How much longer the origin has been allowed to be silent.
    spell: Span,
}

impl Liveness {
    pub fn new(now: Instant) -> Self {
        Self {
            has_datagrams: false,
            has_control: false,
            was_queued: false,
            stalled_at: now + OPEN_TIMEOUT,
            silent_at: now + IDLE_TIMEOUT,
            suspect_at: Instant::MAX,
            spell: Span::ZERO,
        }
    }

    /// Whether the origin has been heard on both channels, or has queued the viewer.
    pub fn is_established(&self) -> bool {
        self.was_queued || (self.has_datagrams && self.has_control)
    }

    /// Returns whether both channels have now been heard for the first time.
    pub fn handle_datagram(&mut self, now: Instant) -> bool {
        let is_first = !std::mem::replace(&mut self.has_datagrams, true);
        self.silent_at = now + IDLE_TIMEOUT + self.spell;
        if self.has_control {
            self.suspect_again(now);
        } else if is_first {
            self.stalled_at = now + STALL_TIMEOUT;
        }
        is_first && self.has_control
    }

    /// Returns whether both channels have now been heard for the first time.
    pub fn handle_control(&mut self, now: Instant) -> bool {
        let completes = !std::mem::replace(&mut self.has_control, true) && self.has_datagrams;
        self.silent_at = now + IDLE_TIMEOUT + self.spell;
        if completes {
            self.suspect_again(now);
        }
        completes
    }

    pub fn handle_opened(&mut self, now: Instant) {
        self.stalled_at = now + STALL_TIMEOUT;
    }

    /// An origin has nothing to say to a viewer in its queue, so silence then means nothing.
    pub fn handle_queued(&mut self) {
        self.was_queued = true;
        if !self.has_datagrams {
            self.silent_at = Instant::MAX;
        }
    }

    /// Restarts the wait for [`Alarm::Suspect`].
    pub fn suspect_again(&mut self, now: Instant) {
        self.suspect_at = now + SUSPECT_TIMEOUT + self.spell;
    }

    /// The origin needs a round trip to hear of a change, so the waits for it start again.
    pub fn set_spell(&mut self, now: Instant, spell: Span) {
        if std::mem::replace(&mut self.spell, spell) == spell {
            return;
        }
        for (deadline, timeout) in [(&mut self.silent_at, IDLE_TIMEOUT), (&mut self.suspect_at, SUSPECT_TIMEOUT)] {
            if *deadline < Instant::MAX {
                *deadline = now + timeout + spell;
            }
        }
    }

    pub fn next_alarm(&self) -> Option<Instant> {
        Some(self.stall_deadline().min(self.silent_at).min(self.suspect_at)).filter(|&at| at < Instant::MAX)
    }

    /// Takes one alarm that is due, and turns its watchdog off.
    pub fn poll_alarm(&mut self, now: Instant) -> Option<Alarm> {
        let (deadline, alarm) = if now >= self.stall_deadline() {
            (&mut self.stalled_at, Alarm::Stalled)
        } else if now >= self.silent_at {
            (&mut self.silent_at, Alarm::Silent)
        } else if now >= self.suspect_at {
            (&mut self.suspect_at, Alarm::Suspect)
        } else {
            return None;
        };
        *deadline = Instant::MAX;
        Some(alarm)
    }

    fn stall_deadline(&self) -> Instant {
        if self.is_established() { Instant::MAX } else { self.stalled_at }
    }
}
