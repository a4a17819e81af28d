//! Which rungs of a feed are being encoded. The lowest always are, so that a viewer can join or escape a collapse at
//! once. Each higher one has a job while it is wanted. Overload sheds the highest, which is tried again later.
//!
//! Times are in seconds.

/// The most jobs of one feed. Each runs a decoder and an encoder.
const MAX_JOBS: usize = 6;
/// A job goes on for this many GOPs past the last that was wanted, and takes on a GOP that lies this near.
const LEAD_GOPS: u32 = 12;
/// A shed rung is tried again after the first of these times. That doubles up to the second, whenever it is shed again
/// before the third has passed.
const FIRST_HOLD: f64 = 10.0;
const MAX_HOLD: f64 = 320.0;
const PROBATION: f64 = 60.0;
/// Transcoders that are strained together shed one rung between them.
const MIN_SHED_INTERVAL: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::titles::live) struct Job {
    pub id: u32,
    pub rung: u8,
    /// The GOP that it is encoding, and the first that it need not.
    pub gop: u32,
    until: u32,
}

pub(super) struct Rungs {
    /// How many there are, and how many of them are encoded whether or not they are wanted.
    count: u8,
    pub standby: u8,
    /// The highest that is not shed.
    pub top: u8,
    jobs: Vec<Job>,
    next_id: u32,
    /// When `top` last changed, and whether it fell.
    changed: (f64, bool),
    hold: f64,
}

impl Rungs {
    pub fn new(count: u8, standby: u8) -> Self {
        let (top, changed) = (count.saturating_sub(1), (f64::NEG_INFINITY, false));
        Self { count, standby, top, jobs: Vec::new(), next_id: 0, changed, hold: FIRST_HOLD }
    }

    /// Gives the job that must be started for `gop`, if it is `missing` and no job is on its way there.
    pub fn want(&mut self, rung: u8, gop: u32, missing: bool) -> Option<Job> {
        let until = gop.saturating_add(LEAD_GOPS);
        let mut is_coming = false;
        for job in self.jobs.iter_mut().filter(|job| job.rung == rung && job.gop.abs_diff(gop) <= LEAD_GOPS) {
            job.until = job.until.max(until);
            is_coming |= job.gop <= gop;
        }
        if !missing || is_coming || !(self.standby..=self.top).contains(&rung) || self.jobs.len() >= MAX_JOBS {
            return None;
        }
        self.next_id = self.next_id.wrapping_add(1);
        self.jobs.push(Job { id: self.next_id, rung, gop, until });
        self.jobs.last().copied()
    }

    /// Whether a job is to go on with `gop`. `has_begun` tells whether a rung has any of it.
    pub fn claim(&mut self, id: u32, gop: u32, has_begun: impl Fn(u8) -> bool) -> bool {
        let Some(place) = self.jobs.iter().position(|job| job.id == id) else { return false };
        let Job { rung, until, .. } = self.jobs[place];
        let is_taken = has_begun(rung) || self.jobs.iter().any(|other| (other.rung, other.gop) == (rung, gop));
        let goes_on = gop < until && rung <= self.top && !is_taken;
        let job = &mut self.jobs[place];
        (job.gop, job.until) = if goes_on { (gop, until) } else { (job.gop, gop) };
        goes_on
    }

    pub fn release(&mut self, id: u32) -> Option<Job> {
        Some(self.jobs.swap_remove(self.jobs.iter().position(|job| job.id == id)?))
    }

    /// Whether something is encoding `rung`, and will come to `gop`.
    pub fn will_encode(&self, rung: u8, gop: u32) -> bool {
        let has_job = || self.jobs.iter().any(|job| job.rung == rung && (job.gop..job.until).contains(&gop));
        rung <= self.top && (rung < self.standby || has_job())
    }

    /// The highest rung that is being encoded.
    pub fn highest(&self) -> u8 {
        let busy = self.jobs.iter().map(|job| job.rung).filter(|&rung| rung <= self.top);
        busy.max().unwrap_or(self.standby.saturating_sub(1).min(self.top))
    }

    /// Stops `rung` and those above it, unless it is the lowest or another has only just been shed.
    pub fn shed(&mut self, now: f64, rung: u8) -> bool {
        let (since, fell) = (now - self.changed.0, self.changed.1);
        if !(1..=self.top).contains(&rung) || (fell && since < MIN_SHED_INTERVAL) {
            return false;
        }
        if !fell {
            self.hold = if since < PROBATION { (2.0 * self.hold).min(MAX_HOLD) } else { FIRST_HOLD };
        }
        (self.top, self.changed) = (rung - 1, (now, true));
        true
    }

    /// Another origin decides on the standby rungs, and encodes `count` of them.
    pub fn follow_standby(&mut self, now: f64, count: u8) {
        if count < self.standby {
            (self.top, self.changed) = (count.saturating_sub(1), (now, true));
        } else if self.top + 1 < self.standby {
            self.top = self.count - 1;
        }
    }

    /// Lets the next rung be tried again, if its time has come.
    pub fn restore(&mut self, now: f64) -> bool {
        let is_due = self.top + 1 < self.count && now - self.changed.0 >= self.hold;
        if is_due {
            (self.top, self.changed) = (self.top + 1, (now, false));
        }
        is_due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first GOP that the job does not encode.
    fn last(rungs: &mut Rungs, job: Job) -> u32 {
        (job.gop + 1..).find(|&gop| !rungs.claim(job.id, gop, |_| false)).unwrap()
    }

    #[test]
    fn viewers_who_are_near_each_other_share_a_job_that_ends_after_them() {
        let mut rungs = Rungs::new(6, 3);
        assert_eq!(rungs.want(2, 100, true), None);
        let job = rungs.want(4, 100, true).unwrap();
        assert_eq!(rungs.want(4, 103, true), None);
        assert!(rungs.will_encode(4, 103) && !rungs.will_encode(4, 99) && !rungs.will_encode(5, 103));
        assert_eq!(last(&mut rungs, job), 103 + LEAD_GOPS);
    }

    #[test]
    fn a_job_for_earlier_gops_ends_where_another_has_begun() {
        let mut rungs = Rungs::new(6, 3);
        let [_, earlier] = [100, 94].map(|gop| rungs.want(4, gop, true).unwrap());
        assert_eq!(last(&mut rungs, earlier), 100);
        assert_eq!((0..50).filter_map(|place| rungs.want(5, 100 * place, true)).count(), MAX_JOBS - 2);
    }

    #[test]
    fn a_shed_rung_is_tried_ever_less_often_until_it_holds() {
        let mut rungs = Rungs::new(3, 3);
        let mut shed_at = |now: u32| {
            assert!(rungs.shed(now.into(), rungs.highest()) && !rungs.shed(f64::from(now) + 1.0, rungs.highest()));
            (now..).find(|&then| rungs.restore(then.into())).unwrap()
        };
        assert_eq!([0, 13, 36, 500].map(&mut shed_at), [10, 33, 76, 510]);
    }
}
