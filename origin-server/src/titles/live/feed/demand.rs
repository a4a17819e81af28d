//! What a feed tells its transcoders and viewers about the rungs that are not always encoded.

use weir_wire::Span;

use super::rungs::Job;
use super::{Feed, FeedTrack, State};

/// A rung is of no use at the live edge if it is further than the first of these behind the lowest, or that is further
/// than the second behind the publisher's own video. Both allow for the frames that a decoder holds back.
const MAX_LAG: Span = Span::millis(200);
const MAX_STANDBY_LAG: Span = Span::millis(500);
const HELD_FRAMES: u64 = 2;

impl Feed {
    /// How many of the standby rungs are to be encoded now.
    pub fn claim_standby(&self) -> usize {
        let rungs = &self.state.read().rungs;
        rungs.standby.min(rungs.top + 1).into()
    }

    /// At a mirror: the feed's own origin encodes so many standby rungs.
    pub fn follow_standby(&self, count: u8) {
        self.change().rungs.follow_standby(self.age(), count);
    }

    /// Gives the job that must be started for a GOP of a rung, if any.
    pub fn want(&self, rung: u8, gop: u32) -> Option<Job> {
        let mut state = self.change();
        let missing = state.length(rung, gop) == 0 && self.can_encode(&state, gop);
        state.rungs.want(rung, gop, missing)
    }

    /// Whether a job is to go on with `gop`.
    pub fn claim(&self, job: u32, gop: u32) -> bool {
        let state = &mut *self.change();
        let has_begun =
            |rung| state.tracks.get(FeedTrack::Video(rung).slot()).is_none_or(|it| it.segment(gop).is_some());
        state.rungs.claim(job, gop, has_begun)
    }

    /// A job has ended. What it left unfinished goes, since no other encoder can go on from there.
    pub fn release(&self, job: u32, has_failed: bool) {
        let mut state = self.change();
        let Some(Job { rung, gop, .. }) = state.rungs.release(job) else { return };
        let is_unfinished = state.length(0, gop) > 0 && !self.is_whole(&state, rung, gop);
        if let Some(segments) = state.track_mut(FeedTrack::Video(rung)).filter(|_| is_unfinished) {
            segments.remove(gop);
        }
        // This keeps it from being started again at once.
        if has_failed || is_unfinished {
            state.rungs.shed(self.age(), rung);
        }
        state.wake();
    }

    /// A transcoder cannot keep up, so the highest rung that is being encoded stops for a while.
    pub fn shed(&self) {
        let mut state = self.change();
        let (rung, name) = (state.rungs.highest(), &self.name);
        if state.rungs.shed(self.age(), rung) {
            let height = self.title.renditions[usize::from(rung)].short_side();
            tracing::warn!(
                "{name}: this machine cannot encode {height} lines in real time, so that rendition is shed for now; \
                 lower --max-lines"
            );
        } else if rung == 0 && !std::mem::replace(&mut state.has_warned, true) {
            tracing::warn!("{name}: this machine cannot keep up; publish a smaller picture or fewer frames");
        }
    }

    /// Whether a GOP of a rung is whole, or will grow in step with the feed.
    pub fn is_ready(&self, rung: u8, gop: u32) -> bool {
        let state = self.state.read();
        let end = |rung| state.track(FeedTrack::Video(rung)).map_or(0, |segments| segments.held().end);
        let frames = |span: Span| (span.as_secs() * self.rate.fps()) as u64 + HELD_FRAMES;
        let edge = (state.window.edge.as_secs() * self.rate.fps()) as u64;
        let is_abreast = end(rung) + frames(MAX_LAG) >= end(0) && end(0) + frames(MAX_STANDBY_LAG) >= edge;
        let is_to_come = u64::from(gop) >= end(rung) / u64::from(self.rate.gop_frames());
        self.is_whole(&state, rung, gop) || (is_abreast && is_to_come && state.rungs.will_encode(rung, gop))
    }

    /// Whether a GOP of a rung is not whole, but can become so.
    pub fn is_coming(&self, rung: u8, gop: u32) -> bool {
        let state = self.state.read();
        let is_on_demand = (state.rungs.standby..=state.rungs.top).contains(&rung);
        is_on_demand && self.can_encode(&state, gop) && !self.is_whole(&state, rung, gop)
    }

    fn can_encode(&self, state: &State, gop: u32) -> bool {
        let is_in_window = gop >= self.title.gop_at(state.window.start);
        is_in_window && state.original.entry(gop).is_some() && (!state.window.ended || state.length(0, gop) > 0)
    }

    fn is_whole(&self, state: &State, rung: u8, gop: u32) -> bool {
        let whole = if state.window.ended { state.length(0, gop) } else { self.rate.gop_frames() as usize };
        state.length(rung, gop) >= whole.max(1)
    }
}

impl State {
    /// The frames that a rung has of a GOP.
    fn length(&self, rung: u8, gop: u32) -> usize {
        self.track(FeedTrack::Video(rung)).and_then(|segments| segments.segment(gop)).map_or(0, |segment| segment.len())
    }
}
