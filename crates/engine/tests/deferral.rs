//! The service policy when processor time is short, over a model of one thread that fills viewers' buffers in turns.

use std::collections::VecDeque;

use weir_engine::service::{Limits, ROUND, Report, Service, Ticket, Turns, deferral};
use weir_wire::{Bitrate, Instant, Span};

/// In each turn the thread sends one viewer this much media, so it can keep 200 playing.
const TURN: Span = Span::millis(1);
const BATCH: Span = Span::millis(200);
/// A viewer wants media from when it has the first of these buffered until it has the second.
const SPELL: (Span, Span) = (Span::millis(30_000), Span::millis(34_000));

struct Viewer {
    ticket: Ticket,
    /// When its buffer runs out; `None` until it is admitted.
    runs_out: Option<Instant>,
    wakes_at: Option<Instant>,
}

struct Origin {
    service: Service,
    defers: bool,
    now: Instant,
    rested_at: Instant,
    /// In this round.
    idle: Span,
    viewers: Vec<Viewer>,
    queue: VecDeque<usize>,
    /// The sum of the queue's length over all turns, and the viewers that ran dry.
    queued: usize,
    freezes: usize,
    deferrals: usize,
}

impl Origin {
    fn new(defers: bool) -> Self {
        let (now, rested_at, idle, viewers, queue, queued, freezes, deferrals) = Default::default();
        Self {
            service: Service::new(Limits::default()),
            defers,
            now,
            rested_at,
            idle,
            viewers,
            queue,
            queued,
            freezes,
            deferrals,
        }
    }

    /// One viewer arrives in each of the first rounds.
    fn run(&mut self, mut arrivals: usize, seconds: f64) {
        let end = self.now + Span::secs(seconds);
        while self.now < end {
            self.now += TURN;
            if self.now.as_micros() % ROUND.as_micros() == 0 {
                self.end_round(arrivals > 0);
                arrivals = arrivals.saturating_sub(1);
            }
            let now = self.now;
            let mut viewers = self.viewers.iter_mut().map(|viewer| viewer.wakes_at.take_if(|at| *at <= now));
            self.queue.extend((0..).zip(&mut viewers).filter_map(|(number, woken)| woken.and(Some(number))));
            self.queued += self.queue.len();
            match self.queue.pop_front() {
                Some(number) => self.serve(number),
                None => (self.rested_at, self.idle) = (now, self.idle + TURN),
            }
        }
    }

    fn serve(&mut self, number: usize) {
        let (viewer, now) = (&mut self.viewers[number], self.now);
        self.freezes += usize::from(viewer.runs_out.is_some_and(|end| end < now));
        let lead = (viewer.runs_out.unwrap_or(now) - now).max(Span::ZERO) + BATCH;
        viewer.runs_out = Some(now + lead);
        let wait = deferral(now - self.rested_at, lead);
        let wait = wait.filter(|_| self.defers && self.service.is_crowded());
        self.deferrals += usize::from(wait.is_some());
        viewer.wakes_at = Some(now + if lead >= SPELL.1 { lead - SPELL.0 } else { wait.unwrap_or(Span::ZERO) });
    }

    fn end_round(&mut self, has_arrival: bool) {
        if has_arrival {
            let ticket = self.service.arrive(self.now, Bitrate::kbps(100)).unwrap();
            self.viewers.push(Viewer { ticket, runs_out: None, wakes_at: None });
        }
        for (number, viewer) in self.viewers.iter_mut().enumerate() {
            self.service.report(self.now, viewer.ticket, Report { bytes: 10_000, ..Report::default() });
            self.service.report_lead(self.now, viewer.ticket, viewer.runs_out.map_or(Span::ZERO, |end| end - self.now));
            if viewer.runs_out.is_none() && !self.queue.contains(&number) && self.service.place(viewer.ticket).is_none()
            {
                viewer.wakes_at = Some(self.now);
            }
        }
        if self.defers {
            self.service.set_idle(1, std::mem::take(&mut self.idle) / ROUND);
        }
        self.service.end_round(self.now);
    }
}

#[test]
fn newcomers_wait_before_any_buffer_runs_low_and_few_are_served_at_once() {
    let [deferring, naive] = [true, false].map(|defers| {
        let mut origin = Origin::new(defers);
        origin.run(400, 240.0);
        origin
    });
    let load = deferring.service.load();
    assert!((150..=200).contains(&load.viewers) && deferring.freezes == 0, "{load:?}, {}", deferring.freezes);
    assert!(naive.freezes > 0 && naive.queued > 10 * deferring.queued, "{} {}", naive.queued, deferring.queued);
}

#[test]
fn a_thread_that_is_busy_filling_buffers_keeps_nobody_waiting() {
    let mut origin = Origin::new(true);
    origin.run(130, 13.1);
    assert!(origin.deferrals > 130, "{}", origin.deferrals);
    assert_eq!((origin.service.load().viewers, origin.freezes), (130, 0));
}

#[test]
fn the_deepest_buffers_wait_longest_and_shallow_ones_never() {
    let waits = |busy| [2.0, 8.0, 32.0].map(|lead| deferral(Span::millis(busy), Span::secs(lead)).map(Span::as_secs));
    assert_eq!([5, 60_000].map(waits), [[None; 3], [None, Some(0.25), Some(1.0)]]);
}

#[test]
fn a_turn_lasts_until_the_sender_is_idle_or_has_added_four_seconds() {
    let mut turns = Turns::default();
    let story = [(true, 10.0), (false, 13.9), (false, 14.1), (false, 15.0), (true, 15.0), (false, 0.0), (false, 4.1)];
    let ends = story.map(|(is_idle, lead)| turns.is_between(is_idle, Span::secs(lead)));
    assert_eq!(ends, [true, false, true, false, true, false, true]);
}

#[test]
fn a_pause_of_the_machine_keeps_nobody_out() {
    let mut origin = Origin::new(true);
    origin.run(100, 60.0);
    origin.now += Span::millis(300);
    origin.run(20, 2.1);
    assert_eq!((origin.service.load().viewers, origin.service.load().overloaded), (120, false));
}

#[test]
fn idle_cores_let_a_herd_in_sooner() {
    let rounds = [1.0, 2.0, 4.0].map(|idle_cores| {
        let mut service = Service::new(Limits::default());
        service.set_idle(4, idle_cores / 4.0);
        (0..500).for_each(|_| _ = service.arrive(Instant::ZERO, Bitrate::kbps(100)));
        (1..100).find(|&round| {
            service.end_round(Instant::ZERO + ROUND * f64::from(round));
            service.load().viewers == 500
        })
    });
    assert_eq!(rounds, [Some(10), Some(6), Some(3)]);
}
