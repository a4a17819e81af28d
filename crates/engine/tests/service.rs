//! The origin's service policy in virtual time, over a model of viewers that fill and drain their buffers.

use weir_engine::service::{Class, Limits, ROUND, Report, Service, Ticket};
use weir_wire::{Bitrate, Instant, Span};

const STEP: Span = Span::millis(2);
/// What a viewer plays at.
const RATE: Bitrate = Bitrate::kbps(400);
const LOW_BUFFER: Span = Span::millis(1000);
const FULL_BUFFER: Span = Span::millis(5000);
const PIECE_BYTES: usize = 16 << 10;

struct Viewer {
    ticket: Ticket,
    link: Bitrate,
    paused: bool,
    buffer: Span,
    /// Time spent with an empty buffer, after it first reached the low threshold.
    frozen: Option<Span>,
    turn_at: Instant,
    turn_bytes: usize,
    report: Report,
}

struct Origin {
    service: Service,
    now: Instant,
    viewers: Vec<Viewer>,
    /// Service is late while more viewers than this are admitted.
    processor_fits: usize,
    /// The most that each lower class would send.
    demand: [Bitrate; 2],
    class_ready: [Instant; 2],
}

/// The mean rates of viewers, images and bulk.
type Rates = [Bitrate; 3];

impl Origin {
    fn new(limits: Limits) -> Self {
        Self {
            service: Service::new(limits),
            now: Instant::ZERO,
            viewers: Vec::new(),
            processor_fits: usize::MAX,
            demand: [Bitrate::ZERO; 2],
            class_ready: [Instant::ZERO; 2],
        }
    }

    fn limited_to(egress: Bitrate) -> Self {
        Self::new(Limits { egress: Some(egress), ..Limits::default() })
    }

    fn join_over(&mut self, link: Bitrate) -> Option<Ticket> {
        let ticket = self.service.arrive(self.now, RATE * 1.1)?;
        let (buffer, report) = Default::default();
        let turn_at = self.now;
        self.viewers.push(Viewer { ticket, link, paused: false, buffer, frozen: None, turn_at, turn_bytes: 0, report });
        Some(ticket)
    }

    fn join(&mut self, count: usize) -> Vec<Ticket> {
        (0..count).filter_map(|_| self.join_over(RATE * 4.0)).collect()
    }

    fn leave(&mut self, ticket: Ticket) {
        self.service.leave(ticket);
        self.viewers.retain(|viewer| viewer.ticket != ticket);
    }

    fn run(&mut self, seconds: f64) -> Rates {
        let (end, mut sent) = (self.now + Span::secs(seconds), [0; 3]);
        while self.now < end {
            self.now += STEP;
            sent[0] += self.serve_viewers();
            for class in [Class::Images, Class::Bulk] {
                let (demand, ready) = (self.demand[class as usize], &mut self.class_ready[class as usize]);
                if demand > Bitrate::ZERO && *ready <= self.now {
                    *ready = self.service.request(self.now, class, PIECE_BYTES).err().unwrap_or_else(|| {
                        sent[1 + class as usize] += PIECE_BYTES;
                        self.now + demand.time_for(PIECE_BYTES)
                    });
                }
            }
            if self.now.as_micros() % ROUND.as_micros() == 0 {
                self.end_round();
            }
        }
        sent.map(|bytes| Bitrate::of(bytes, Span::secs(seconds)))
    }

    fn serve_viewers(&mut self) -> usize {
        let mut sent = 0;
        for viewer in self.viewers.iter_mut().filter(|viewer| !viewer.paused) {
            if self.service.place(viewer.ticket).is_some() {
                continue;
            }
            viewer.report.starved = viewer.buffer < LOW_BUFFER;
            if self.now < viewer.turn_at {
                viewer.report.held += STEP;
            } else if viewer.buffer < FULL_BUFFER {
                let turn = self.service.turn_bytes(viewer.report.starved);
                let bytes = viewer.link.bytes_in(STEP);
                viewer.buffer += RATE.time_for(bytes);
                viewer.report.bytes += bytes;
                viewer.turn_bytes += bytes;
                sent += bytes;
                if turn.is_some_and(|turn| viewer.turn_bytes >= turn) {
                    viewer.turn_at = self.service.end_turn(self.now, std::mem::take(&mut viewer.turn_bytes));
                }
            }
            match &mut viewer.frozen {
                None if viewer.buffer >= LOW_BUFFER => viewer.frozen = Some(Span::ZERO),
                None => {}
                Some(frozen) if viewer.buffer < STEP => *frozen += STEP,
                Some(_) => viewer.buffer -= STEP,
            }
        }
        sent
    }

    fn end_round(&mut self) {
        let late = if self.service.load().viewers > self.processor_fits { ROUND } else { Span::millis(3) };
        for viewer in &mut self.viewers {
            self.service.report(self.now, viewer.ticket, Report { late, ..std::mem::take(&mut viewer.report) });
        }
        self.service.end_round(self.now);
    }

    fn places(&self, tickets: &[Ticket]) -> Vec<Option<u32>> {
        tickets.iter().map(|&ticket| self.service.place(ticket)).collect()
    }

    fn unfrozen(&self) -> usize {
        self.viewers.iter().filter(|viewer| viewer.frozen == Some(Span::ZERO)).count()
    }
}

#[test]
fn newcomers_wait_in_order_and_a_full_line_refuses() {
    let mut origin = Origin::new(Limits { viewers: 1, line: 3, egress: None });
    let tickets = origin.join(5);
    assert_eq!(origin.places(&tickets), [None, Some(1), Some(2), Some(3)]);

    origin.leave(tickets[2]);
    origin.leave(tickets[0]);
    // A permit is free, but not for someone who has not waited.
    let late = origin.join(1)[0];
    assert_eq!(origin.places(&[tickets[1], tickets[3], late]), [None, Some(1), Some(2)]);
}

#[test]
fn a_crowd_at_the_egress_limit_freezes_nobody() {
    let limit = Bitrate::kbps(5000);
    let mut origin = Origin::limited_to(limit);
    origin.demand = [Bitrate::kbps(20_000); 2];
    origin.join(4);
    origin.run(10.0);
    origin.join(50);
    let [viewers, images, bulk] = origin.run(60.0);

    let load = origin.service.load();
    assert_eq!((load.viewers, load.waiting, origin.unfrozen()), (10, 44, 10));
    assert!((0.95..1.01).contains(&((viewers + images + bulk) / limit)), "{viewers:?} {images:?} {bulk:?}");
}

#[test]
fn the_classes_take_the_limit_in_order_and_none_is_shut_out() {
    let limit = Bitrate::kbps(8000);
    let mut origin = Origin::limited_to(limit);
    let shares = |origin: &mut Origin, seconds| origin.run(seconds).map(|rate| rate / limit);
    origin.demand = [Bitrate::ZERO, limit * 4.0];
    assert!(shares(&mut origin, 10.0)[2] > 0.95);

    origin.demand = [limit * 4.0; 2];
    let [_, images, bulk] = shares(&mut origin, 10.0);
    assert!(images > 0.9 && bulk > 0.015, "{images} {bulk}");

    origin.join(16);
    let [viewers, images, bulk] = shares(&mut origin, 10.0);
    assert!(viewers > 0.9 && images > 0.04 && bulk > 0.015, "{viewers} {images} {bulk}");
}

#[test]
fn late_service_slows_bulk_first_then_images_then_closes_admission() {
    let mut origin = Origin::new(Limits::default());
    origin.demand = [Bitrate::kbps(16_384); 2];
    origin.join(5);
    let [_, free_images, free_bulk] = origin.run(5.0);

    origin.processor_fits = 0;
    origin.run(0.2);
    let [_, images, bulk] = origin.run(0.1);
    assert!(images / free_images > 0.9 && bulk / free_bulk < 0.8, "{images:?} {bulk:?}");
    assert!(!origin.service.load().overloaded);

    origin.run(3.0);
    let newcomer = origin.join(1);
    let [_, images, bulk] = origin.run(10.0);
    assert!((900_000..1_100_000).contains(&images.as_bps()) && (220_000..280_000).contains(&bulk.as_bps()));
    assert_eq!(origin.places(&newcomer), [Some(1)]);

    origin.processor_fits = usize::MAX;
    origin.run(4.0);
    assert_eq!(origin.places(&newcomer), [None]);
    origin.run(10.0);
    assert_eq!(origin.run(5.0)[1..], [free_images, free_bulk]);
}

#[test]
fn a_flash_crowd_is_stopped_near_what_the_processor_fits() {
    let mut origin = Origin::new(Limits { line: 1000, ..Limits::default() });
    origin.processor_fits = 200;
    origin.join(1000);
    origin.run(10.0);
    let load = origin.service.load();
    assert!(load.overloaded && (200..=240).contains(&load.viewers), "{load:?}");
}

#[test]
fn a_viewer_starved_by_its_own_link_keeps_nobody_out() {
    for mut origin in [Origin::new(Limits::default()), Origin::limited_to(Bitrate::kbps(2000))] {
        // Downloads use up the limit, so the viewer does wait for its turns.
        origin.demand = [Bitrate::ZERO, Bitrate::kbps(20_000)];
        origin.join_over(Bitrate::kbps(20));
        origin.run(15.0);
        assert!(origin.viewers[0].buffer < LOW_BUFFER);
        assert!(origin.service.load().starvation < 0.05);
        let newcomer = origin.join(1);
        assert_eq!(origin.places(&newcomer), [None]);
    }
}

#[test]
fn paused_viewers_yield_their_share_and_starve_the_origin_if_all_resume() {
    let mut origin = Origin::limited_to(Bitrate::kbps(2000));
    let tickets = origin.join(9);
    origin.run(20.0);
    assert_eq!(origin.service.load().viewers, 4);

    origin.viewers[..4].iter_mut().for_each(|viewer| viewer.paused = true);
    origin.run(20.0);
    assert_eq!(origin.service.load().viewers, 8);

    origin.viewers.iter_mut().for_each(|viewer| viewer.paused = false);
    origin.run(30.0);
    assert!(origin.service.load().overloaded);
    assert_eq!(origin.service.place(tickets[8]), Some(1));
}

#[test]
fn a_lone_viewer_is_admitted_however_low_the_limit() {
    let mut origin = Origin::limited_to(Bitrate::kbps(100));
    let tickets = origin.join(2);
    assert_eq!(origin.places(&tickets), [None, Some(1)]);
}
