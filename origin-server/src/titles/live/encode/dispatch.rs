//! Times a publisher's packets, and hands each to the feed or to its decoder.

use std::time::{Duration, Instant};

use tokio::time::sleep;
use weir_ffmpeg::feed::Plan;
use weir_ingest::Arrival;
use weir_media::Unusable;
use weir_media::packet::Packet;
use weir_wire::MediaTime;

use super::passthrough::Passthrough;
use super::timeline::Timeline;
use super::{Successor, queue};
use crate::clock::span;
use crate::titles::live::failure::Failure;
use crate::titles::live::feed::Feed;
use crate::titles::live::input::{Input, Opening};

/// How long packets may come and give nothing that can be used.
const MAX_STALL: Duration = Duration::from_secs(30);
/// A feed that comes faster than it plays, such as a file, is held to this speed once it is this many seconds ahead.
const MAX_SPEED: f64 = 1.02;
const MAX_LEAD: f64 = 3.7;

pub(super) struct Dispatcher<'a> {
    plan: &'a Plan,
    feed: &'a Feed,
    timeline: Timeline,
    passthrough: Option<Passthrough<'a>>,
    video: queue::Writer,
    audio: queue::Writer,
    /// The decoder has missed a frame, and gets none until the next keyframe.
    is_skipping: bool,
    /// Why the passthrough has stopped.
    unusable: Option<Unusable>,
}

impl<'a> Dispatcher<'a> {
    pub fn new(
        plan: &'a Plan,
        feed: &'a Feed,
        passthrough: Option<Passthrough<'a>>,
        video: queue::Writer,
        audio: queue::Writer,
    ) -> Self {
        let timeline = Timeline::new(plan.video.as_ref().map(|(video, _)| video.rate.fps()), plan.audio.is_some());
        Self { plan, feed, timeline, passthrough, video, audio, is_skipping: false, unusable: None }
    }

    /// Runs until the input ends, or a successor has its opening. The feed goes on while that is collected.
    pub async fn run(mut self, input: &mut Input, opening: Opening) -> Result<Option<Successor>, Failure> {
        let is_outdated_by = opening.outdated_by(self.plan);
        let (began, mut backlog) = (Instant::now(), opening.arrivals.into_iter());
        let (mut next_opening, mut progress) = (None, (began, 0.0));
        loop {
            let arrival = match backlog.next() {
                Some(arrival) => Some(arrival),
                None => input.next().await,
            };
            let Some(arrival) = arrival else { return Ok(None) };
            if self.unusable.is_some() || is_outdated_by(&arrival.packet) {
                next_opening.get_or_insert_with(Opening::default);
            }
            if let Some(opening) = next_opening.take_if(|opening| opening.add(arrival.clone())) {
                return Ok(Some(Successor { opening, unusable: self.unusable }));
            }
            if next_opening.as_ref().is_some_and(Opening::awaits_keyframe) {
                input.keyframe_wanted.notify_one();
            }
            self.dispatch(began.elapsed().as_secs_f64(), arrival).await;
            if self.feed.encoded() > progress.1 {
                progress = (Instant::now(), self.feed.encoded());
            } else if progress.0.elapsed() > MAX_STALL {
                return Err(Failure::NoMedia);
            }
            let early = (self.timeline.end() - MAX_LEAD) / MAX_SPEED - began.elapsed().as_secs_f64();
            if early > 0.0 {
                sleep(Duration::from_secs_f64(early)).await;
            }
        }
    }

    async fn dispatch(&mut self, now: f64, Arrival { packet, at }: Arrival) {
        let (stamp, is_video) = (packet.time.as_secs(), packet.codec.is_video());
        let time =
            if is_video { self.timeline.video(now, stamp, packet.is_key) } else { self.timeline.audio(now, stamp) };
        match time.map(|time| Packet { time: MediaTime::secs(time), ..packet }) {
            Some(packet) if is_video => self.dispatch_video(packet, at).await,
            Some(packet) => self.audio.send(packet, at).await,
            None => {}
        }
        let [video, audio] = self.timeline.absences(now);
        audio.into_iter().for_each(|until| self.audio.note_absence(until));
        if let Some(until) = video {
            self.video.note_absence(until);
            let frames = self.passthrough.iter_mut().flat_map(|it| it.absence(MediaTime::secs(until)));
            self.feed.add_original(frames, None);
        }
    }

    async fn dispatch_video(&mut self, packet: Packet, arrived: Instant) {
        if let Some(passthrough) = &mut self.passthrough {
            match passthrough.frame(&packet) {
                Ok(frames) => self.feed.add_original(frames, Some(span(arrived.elapsed()))),
                Err(why) => (self.unusable, self.passthrough) = (Some(why), None),
            }
            // The publisher's own frames must not wait for a decoder that is behind.
            self.is_skipping = (self.is_skipping && !packet.is_key) || !self.video.has_room_for(&packet);
            if self.is_skipping && self.passthrough.is_some() {
                return;
            }
        }
        self.video.send(packet, arrived).await;
    }
}
