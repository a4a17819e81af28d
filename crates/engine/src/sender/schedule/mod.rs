//! Which bytes of media go next: earliest deadline first, with audio ahead of video.
//!
//! The origin's [`Clock`] releases media up to some time, and a cursor for each track turns what is released into
//! chunks. The video cursor takes each GOP's rendition from the player, or else from [`crate::abr`]. It asks
//! [`encodings`] for its encoding, and [`thin`] for its frames. A GOP here is one step of the title's grid; an
//! alternate's own GOPs span several.

mod audio;
mod audio_rate;
mod config;
mod encodings;
mod epoch;
mod payload;
mod planner;
mod quality;
mod replace;
mod sent;
mod splice;
mod tables;
mod take;
mod thin;
mod video;

use weir_wire::{
    Alternate, Bitrate, Instant, Latency, LinkEstimate, MAX_CHUNK_HEADER, MediaTime, Notice, Span, Speed, Steer, Title,
};

use self::audio::AudioCursor;
pub use self::config::ScheduleConfig;
pub(super) use self::epoch::Epoch;
pub(super) use self::payload::MediaPayload;
use self::planner::Planner;
use self::tables::Tables;
pub(super) use self::video::FrameCounts;
use self::video::VideoCursor;
use super::MIN_SLEEP;
use super::clock::Clock;
use super::flight::RoundTrip;
use super::viewer::Viewer;
use crate::abr::AbrConfig;
use crate::media::{MediaSource, Segment, Track, Window};

/// How far audio is sent ahead of video, at first and at most. It starts small so that the first frame comes soon.
const FIRST_AUDIO_LEAD: Span = Span::millis(300);
const FULL_AUDIO_LEAD: Span = Span::millis(2000);
/// Between those, the lead is this share of the media sent since the epoch began.
const AUDIO_LEAD_GROWTH: f64 = 0.5;
/// With a jitter-sized buffer, audio is released this much before video.
const LOW_LATENCY_AUDIO_LEAD: Span = Span::millis(100);
/// Audio that is due within this time is sent however far behind the video is.
const URGENT_AUDIO: Span = Span::millis(1000);
/// The clock runs no further than this ahead of what has been sent.
const MAX_BACKLOG: Span = Span::millis(2000);
/// A deep buffer is filled in steps of this much, which keeps packets full and wake-ups few.
const AUDIO_STEP: Span = Span::millis(1000);
/// A viewer with less than this buffered is about to run dry.
const LOW_BUFFER: Span = Span::millis(1000);
/// The most that a live feed's audio and video are apart. Unsent media further behind the edge than this is therefore
/// held up by the link, and not by the feed.
const LIVE_SKEW: Span = Span::millis(500);

/// What the link is expected to carry, in media bytes.
#[derive(Clone, Copy)]
pub(super) struct BandwidthEstimate {
    /// In the coming second.
    pub short_term: Bitrate,
    /// Over several seconds.
    pub long_term: Bitrate,
    /// The link has been saturated at least once. Until then the two rates are only lower bounds.
    pub measured: bool,
    /// A throttling policy's limit.
    pub cap: Option<Bitrate>,
    pub round_trip: RoundTrip,
    /// Acknowledgements are later than they have lately been, so the link may have collapsed.
    pub is_overdue: bool,
}

impl BandwidthEstimate {
    fn with_audio(&self, audio: Bitrate) -> LinkEstimate {
        LinkEstimate {
            short_term: self.short_term,
            long_term: self.long_term,
            measured: self.measured,
            audio,
            source: None,
        }
    }
}

/// Why there is no media to send.
#[derive(Clone, Copy)]
pub(super) enum Blocked {
    /// The store has yet to answer.
    Loading,
    /// The clock releases no more before this.
    Until(Instant),
}

/// The inputs to one scheduling decision.
struct SchedulingContext<'a> {
    title: &'a Title,
    config: ScheduleConfig,
    abr: AbrConfig,
    epoch: Epoch,
    viewer: &'a Viewer,
    time: Instant,
    estimate: &'a BandwidthEstimate,
    clock: MediaTime,
    /// Where the playhead will be when a packet sent now arrives.
    playhead: MediaTime,
    window: Option<Window>,
    /// Of the audio that is being sent.
    audio_rate: Bitrate,
}

impl SchedulingContext<'_> {
    /// The window of a feed that is still being published.
    fn growing(&self) -> Option<Window> {
        self.window.filter(|window| !window.ended)
    }

    /// Clamps `position` to the live window. A playhead that has run past a stalled feed still needs its next frames.
    fn within_feed(&self, position: MediaTime) -> MediaTime {
        self.window.map_or(position, |window| position.min(window.edge).max(window.start))
    }

    /// The real time that a packet for `time` has to spare.
    fn slack(&self, time: MediaTime) -> Span {
        self.epoch.speed.real_span(time - self.playhead)
    }
}

pub(super) struct Schedule {
    media: Box<dyn MediaSource>,
    title: Title,
    config: ScheduleConfig,
    abr: AbrConfig,
    epoch: Epoch,
    clock: Clock,
    audio: Option<AudioCursor>,
    video: Option<VideoCursor>,
    tables: Tables,
    /// When video was last written, if no audio was waiting and the player has not spoken since.
    video_chosen_at: Option<Instant>,
}

impl Schedule {
    pub fn new(
        now: Instant,
        media: Box<dyn MediaSource>,
        config: ScheduleConfig,
        abr: AbrConfig,
        epoch: Epoch,
    ) -> Self {
        let title = media.title().clone();
        Self {
            clock: Clock::new(now, epoch.start + epoch.first_lead(), epoch.speed),
            audio: title.audio.as_ref().map(|audio| AudioCursor::new(audio, epoch.start)),
            video: VideoCursor::new(&*media, abr, epoch.start),
            tables: Tables::default(),
            video_chosen_at: None,
            media,
            title,
            config,
            abr,
            epoch,
        }
    }

    pub fn restart(&mut self, now: Instant, epoch: Epoch) {
        self.clock = Clock::new(now, epoch.start + epoch.first_lead(), epoch.speed);
        self.audio = self.title.audio.as_ref().map(|audio| AudioCursor::new(audio, epoch.start));
        if let Some(video) = &mut self.video {
            video.restart(&self.title, self.abr, epoch.start);
        }
        self.tables = Tables::default();
        self.epoch = epoch;
    }

    pub fn title(&self) -> &Title {
        &self.title
    }

    pub fn alternates(&self) -> &[Alternate] {
        self.media.alternates()
    }

    pub fn epoch(&self) -> &Epoch {
        &self.epoch
    }

    pub fn window(&self) -> Option<Window> {
        self.media.window()
    }

    pub fn counts(&self) -> FrameCounts {
        self.video.as_ref().map(VideoCursor::counts).unwrap_or_default()
    }

    pub fn steer(&mut self, now: Instant, viewer: &Viewer, steer: Steer) {
        self.advance(now, viewer);
        self.clock.steer(steer);
    }

    /// Tells of a track's end, once each epoch.
    pub fn poll_notice(&mut self) -> Option<Notice> {
        let audio_end = self.audio.as_mut().and_then(AudioCursor::announce_end).map(|at| (true, at));
        let (audio, at) = audio_end.or_else(|| Some((false, self.video.as_mut()?.announce_end()?)))?;
        Some(Notice::End { epoch: self.epoch.number, audio, at })
    }

    /// Brings the tables up to date, and gives the estimate, for a player that decides. A live feed has no tables,
    /// since its coming segments do not exist yet.
    pub fn inform(&mut self, now: Instant, viewer: &Viewer, estimate: &BandwidthEstimate) -> Option<LinkEstimate> {
        let video =
            self.video.as_ref().filter(|video| viewer.decides && self.abr.adapts_to_link && video.has_begun())?;
        let context = self.context(&self.title, now, viewer, estimate);
        // They would only hold up the first picture.
        if !self.title.live && video.reached() > self.epoch.start + self.title.gop * 0.5 {
            self.tables.refresh(&Planner { media: &*self.media, context: &context }, video.frontier());
        }
        Some(LinkEstimate { source: self.media.source_bitrate(), ..estimate.with_audio(context.audio_rate) })
    }

    pub fn poll_table(&mut self) -> Option<Vec<u8>> {
        self.tables.poll()
    }

    /// Packs the next media into a body of at most `room` bytes.
    pub fn next_payload(
        &mut self,
        now: Instant,
        viewer: &Viewer,
        estimate: &BandwidthEstimate,
        room: usize,
    ) -> Result<MediaPayload, Blocked> {
        let mut payload = MediaPayload::new(self.epoch.number);
        // Most of a batch's packets only go on with a frame, and nothing has changed since that was chosen.
        if let Some(video) = self.video.as_mut().filter(|video| self.video_chosen_at == Some(now) && video.fills(room))
        {
            video.write(&mut payload, room);
            return Ok(payload);
        }
        self.advance(now, viewer);
        let context = self.context(&self.title, now, viewer, estimate);
        let (media, audio, video) = (&mut self.media, &mut self.audio, &mut self.video);
        let (epoch, clock, playhead) = (&self.epoch, &self.clock, context.playhead);
        let mut wait = Wait::Release(MediaTime::MAX);
        while payload.size + MAX_CHUNK_HEADER < room {
            let audio_is_master = audio_is_master(audio.as_ref(), viewer, playhead);
            let video_ready = video.as_mut().map(|video| video.ready(&mut **media, &context, audio_is_master));
            let behind = video.as_ref().filter(|_| !matches!(video_ready, Some(Err(Wait::Release(_)))));
            let audio_ready = audio.as_mut().map(|audio| {
                audio_turn(&context, audio.next_time(), behind.map(VideoCursor::reached))?;
                audio.ready(&mut **media, &context)
            });
            match (audio.as_mut().zip(audio_ready), video.as_mut().zip(video_ready)) {
                (Some((audio, Ok(()))), _) if audio.fits(&payload, room) => audio.write(&mut payload, room),
                (audio, Some((video, Ok(())))) => {
                    video.write(&mut payload, room);
                    self.video_chosen_at = (!matches!(audio, Some((_, Ok(()))))).then_some(now);
                }
                _ => {
                    wait =
                        [audio_ready, video_ready].into_iter().flatten().filter_map(Result::err).fold(wait, Wait::min);
                    break;
                }
            }
        }
        match wait {
            _ if !payload.is_empty() => Ok(payload),
            Wait::Loading => Err(Blocked::Loading),
            // Only feedback moves the end of the player's buffer.
            Wait::Release(time) if time > viewer.limit() => Err(Blocked::Until(Instant::MAX)),
            // The shell calls again at each new frame.
            Wait::Release(time) if context.growing().is_some_and(|window| epoch.following || time > window.edge) => {
                Err(Blocked::Until(Instant::MAX))
            }
            Wait::Release(time) => Err(Blocked::Until(clock.reaches(time).max(now + MIN_SLEEP))),
        }
    }

    /// Whether a lost packet is worth resending. The player stalls for its master track, so that track is judged by the
    /// reported position; video under an audio master is judged by the extrapolated `playhead`.
    pub fn still_wants(&self, payload: &MediaPayload, viewer: &Viewer, playhead: MediaTime) -> bool {
        let reported = viewer.playout.position;
        let audio_is_master = audio_is_master(self.audio.as_ref(), viewer, playhead);
        let replaced = payload.take.zip(self.video.as_ref()).is_some_and(|((gop, take), video)| {
            let is_past = self.epoch.following && playhead >= self.title.gop_start(gop.saturating_add(1));
            !video.is_current(gop, take) || (is_past && video.has_left_chain(gop))
        });
        let video_in_time = !replaced && payload.video_until >= Some(if audio_is_master { playhead } else { reported });
        let needed_to_start =
            !viewer.playout.moving && reported == self.epoch.start && (!replaced || payload.audio_until.is_some());
        payload.epoch == self.epoch.number && (video_in_time || payload.audio_until > Some(reported) || needed_to_start)
    }

    /// The bandwidth that would allow the best rendition, if a higher estimate would allow a higher one.
    pub fn rate_to_probe_for(&self, viewer: &Viewer, estimate: &BandwidthEstimate) -> Option<Bitrate> {
        let video = self.video.as_ref()?;
        let ceiling = viewer.quality.rendition.min(video.top());
        let ample = planner::ample_rate(&self.title, ceiling, self.epoch.speed);
        let has_less = estimate.short_term.min(estimate.long_term) < ample;
        (self.config.pads && video.is_below(ceiling) && estimate.cap.is_none() && has_less).then_some(ample)
    }

    /// For how long the player can go on with what has been sent.
    pub fn lead(&self, playhead: MediaTime) -> Span {
        let reached = self.reached().min(self.window().map_or(self.title.end(), |window| window.edge));
        self.epoch.speed.real_span(reached - playhead)
    }

    pub fn is_behind(&self, viewer: &Viewer) -> bool {
        let (reached, window) = (self.reached(), self.window());
        let due = released(&self.epoch, &self.clock, window, viewer)
            .min(window.map_or(MediaTime::MAX, |window| window.edge - LIVE_SKEW));
        !viewer.paused && reached < due && reached < viewer.playout.position + LOW_BUFFER
    }

    /// Where the viewer will be playing when a packet that is sent now arrives.
    pub fn playhead(&self, now: Instant, viewer: &Viewer, round_trip: RoundTrip) -> MediaTime {
        // After a collapse the smoothed RTT is that of a queue which has since drained. At a live edge it would make
        // every frame seem too late to send.
        viewer.position_on_arrival(now, if self.epoch.following { round_trip.least } else { round_trip.smoothed })
    }

    /// It takes the `title` apart, so as to borrow nothing else of the schedule.
    fn context<'a>(
        &self,
        title: &'a Title,
        now: Instant,
        viewer: &'a Viewer,
        estimate: &'a BandwidthEstimate,
    ) -> SchedulingContext<'a> {
        let window = self.media.window();
        SchedulingContext {
            title,
            config: self.config,
            abr: self.abr,
            epoch: self.epoch,
            viewer,
            time: now,
            estimate,
            clock: released(&self.epoch, &self.clock, window, viewer),
            playhead: self.playhead(now, viewer, estimate.round_trip),
            window,
            audio_rate: self.audio.as_ref().map_or(Bitrate::ZERO, AudioCursor::bitrate),
        }
    }

    /// How far the slower track has been sent.
    fn reached(&self) -> MediaTime {
        let audio = self.audio.as_ref().map_or(MediaTime::MAX, AudioCursor::next_time);
        self.video.as_ref().map_or(MediaTime::MAX, VideoCursor::reached).min(audio)
    }

    fn advance(&mut self, now: Instant, viewer: &Viewer) {
        self.video_chosen_at = None;
        if let Some((source, bitrate)) = self.title.renditions.last_mut().zip(self.media.source_bitrate()) {
            source.bitrate = bitrate;
        }
        let backlog = self.epoch.speed.max(Speed::NORMAL).media_span(MAX_BACKLOG);
        self.clock.advance(now, viewer.limit().min(self.reached().max(viewer.playout.position) + backlog));
        self.clock.renew_spell(viewer.spell);
    }
}

/// The media time up to which frames may be sent.
fn released(epoch: &Epoch, clock: &Clock, window: Option<Window>, viewer: &Viewer) -> MediaTime {
    let wanted = if epoch.following { viewer.limit() } else { clock.released(viewer.limit()) };
    window.filter(|window| !window.ended).map_or(wanted, |window| wanted.min(window.edge))
}

/// Why a track has nothing to send. Ordered so that the minimum is the wait that ends first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Wait {
    Loading,
    /// Until the clock reads this.
    Release(MediaTime),
}

/// Reads a segment. A disk read is brief, so the Sender just waits for it. An encoder may take long, so that wait makes
/// the Sender application-limited.
fn fetch(media: &mut dyn MediaSource, track: Track, index: u32) -> Result<Segment, Wait> {
    media.segment(track, index).ok_or_else(|| match media.is_ready(track, index) && !media.title().live {
        true => Wait::Loading,
        false => Wait::Release(MediaTime::MAX),
    })
}

/// Whether the player goes on with its audio when video is late.
fn audio_is_master(audio: Option<&AudioCursor>, viewer: &Viewer, playhead: MediaTime) -> bool {
    viewer.quality.floor == 0 && audio.is_some_and(|audio| audio.covers(playhead))
}

/// Whether the audio for `time` may be sent now. `video` is how far video has been sent, if it has more waiting.
fn audio_turn(context: &SchedulingContext, time: MediaTime, video: Option<MediaTime>) -> Result<(), Wait> {
    let Epoch { start, speed, latency, .. } = context.epoch;
    let lead = |from: MediaTime| {
        speed.media_span(FIRST_AUDIO_LEAD).max(((from - start) * AUDIO_LEAD_GROWTH).min(FULL_AUDIO_LEAD))
    };
    let release = match latency {
        Latency::Low if context.epoch.following => time - LIVE_SKEW,
        Latency::Low => time - speed.media_span(LOW_LATENCY_AUDIO_LEAD),
        Latency::Normal => {
            let needed = (time - lead(time)).as_micros();
            MediaTime::micros(needed - needed.rem_euclid(AUDIO_STEP.as_micros()))
        }
    };
    let urgent = context.playhead > start && context.slack(time) < URGENT_AUDIO;
    match video {
        _ if time == MediaTime::MAX => Err(Wait::Release(MediaTime::MAX)),
        _ if release > context.clock => Err(Wait::Release(release)),
        Some(reached) if !urgent && time > reached + lead(reached) => Err(Wait::Release(MediaTime::MAX)),
        _ => Ok(()),
    }
}
