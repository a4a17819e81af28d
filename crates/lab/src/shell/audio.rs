//! A sound card. Once started its clock runs on, and it plays silence where it has no packet in time.

use std::collections::BTreeSet;

use weir_wire::{AUDIO_PACKET, Instant, MediaTime, Span, Speed, Title};

use crate::ViewerLog;

const REPORT_INTERVAL: Span = Span::millis(50);

#[derive(Clone, Copy)]
struct Running {
    since: Instant,
    from: MediaTime,
    speed: Speed,
    /// Everything before this has been played or logged as missing.
    played: MediaTime,
    next_report: Instant,
}

pub struct AudioOutput {
    /// Where the audio ends; `None` for a silent title.
    end: Option<MediaTime>,
    clock_rate: f64,
    /// A packet must be queued this long before it is to be heard.
    pub latency: Span,
    /// The starts of packets yet to be played: no more than the Receiver's buffer holds.
    packets: BTreeSet<MediaTime>,
    running: Option<Running>,
    /// Where it last stopped. Resuming from before that leaves time for the speaker, and is no gap.
    stopped_at: MediaTime,
}

impl AudioOutput {
    pub fn new(title: &Title, clock_rate: f64, latency: Span) -> Self {
        let end = title.audio.as_ref().map(|_| title.end());
        Self { end, clock_rate, latency, packets: BTreeSet::new(), running: None, stopped_at: MediaTime::ZERO }
    }

    pub fn start(&mut self, now: Instant, position: MediaTime, speed: Speed, log: &mut ViewerLog) {
        self.play(now, log);
        let speed = Speed::times(speed.factor() * self.clock_rate);
        let next_report = now + REPORT_INTERVAL;
        let played = position.max(self.stopped_at);
        self.running = self.end.map(|_| Running { since: now, from: position, speed, played, next_report });
    }

    pub fn trim(&mut self, now: Instant, speed: Speed, log: &mut ViewerLog) {
        if let Some(position) = self.position(now) {
            self.start(now, position, speed, log);
        }
    }

    pub fn stop(&mut self, now: Instant, log: &mut ViewerLog) {
        self.play(now, log);
        self.stopped_at = self.running.take().map_or(self.stopped_at, |running| running.played);
    }

    pub fn reset(&mut self, now: Instant, log: &mut ViewerLog) {
        self.play(now, log);
        self.packets.clear();
        self.stopped_at = MediaTime::ZERO;
    }

    pub fn queue(&mut self, now: Instant, time: MediaTime, log: &mut ViewerLog) {
        self.play(now, log);
        if self.position(now + self.latency).is_none_or(|handed_over| time + AUDIO_PACKET > handed_over) {
            self.packets.insert(time);
        }
    }

    /// What is being heard.
    pub fn position(&self, now: Instant) -> Option<MediaTime> {
        self.running.map(|running| running.from + running.speed.media_span(now - running.since))
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.running.map(|running| running.next_report)
    }

    pub fn poll_report(&mut self, now: Instant, log: &mut ViewerLog) -> Option<MediaTime> {
        self.running.as_mut().filter(|running| running.next_report <= now)?.next_report = now + REPORT_INTERVAL;
        self.play(now, log);
        self.position(now)
    }

    fn play(&mut self, now: Instant, log: &mut ViewerLog) {
        let Some(until) = self.position(now).min(self.end) else { return };
        let Some(running) = &mut self.running else { return };
        while running.played < until {
            let from = running.played;
            match self.packets.first().copied() {
                Some(start) if start + AUDIO_PACKET <= from => drop(self.packets.pop_first()),
                Some(start) if start <= from => running.played = until.min(start + AUDIO_PACKET),
                next => {
                    running.played = next.map_or(until, |start| start.min(until));
                    let heard_at = |time| running.since + running.speed.real_span(time - running.from);
                    log.silence(heard_at(from)..heard_at(running.played));
                }
            }
        }
    }
}
