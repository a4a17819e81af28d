//! The player's end of a session.
//!
//! [`inbox`] turns datagrams into media bodies, and [`playback`] buffers and presents them. [`chooser`], [`qos`] and
//! [`sync`] run the control loops, whose requests [`reports`] sends to the origin.

mod alternates;
mod arrivals;
mod assembly;
mod audio_buffer;
mod chooser;
mod controls;
mod cursor;
mod decoder;
mod display;
mod inbox;
mod inspect;
mod intent;
mod output;
mod packet_rate;
mod playback;
mod playhead;
mod preferences;
mod qos;
mod recovery;
mod reports;
mod stats;
mod sync;
mod take;
mod video_buffer;

use std::collections::VecDeque;

use weir_wire::{
    Alternate, AlternateSet, Body, Command, ControlReader, ErrorKind, Instant, Latency, Loops, MediaTime, Notice, Span,
    Speed, Title,
};

use self::chooser::Chooser;
use self::inbox::Inbox;
use self::inspect::OriginGuards;
use self::intent::{Intent, Place};
pub use self::output::{Event, MAX_AUDIO_AHEAD, Output, SCREEN_DELAY};
pub use self::packet_rate::PacketRateConfig;
use self::playback::Playback;
pub use self::preferences::Preferences;
pub use self::qos::{QosConfig, QosLaw};
pub use self::stats::{LiveStats, Stats};
pub use self::sync::{DeepBufferConfig, JitterBufferConfig};
use crate::timeline;
use crate::tuning::ReceiverTuning;

/// The most media bodies that are held until the title is known.
const MAX_EARLY_BODIES: usize = 512;
/// With a latency target up to this, the player joins at the live edge and waits. With a longer one it starts that far
/// behind the edge, which takes a new epoch.
const LONGEST_LIVE_WAIT: Span = Span::millis(600);

type Outputs = VecDeque<Output>;

/// All that starts afresh with each connection.
struct Connection {
    /// What its URL asked for.
    request: (MediaTime, Latency),
    notices: ControlReader,
    /// The current epoch, once the origin has opened the title.
    epoch: Option<u32>,
    loops: Loops,
    early_bodies: Vec<Vec<u8>>,
    reports: u32,
    reported_at: Instant,
    /// The player's state has changed in a way that the origin should hear of at once.
    report_due: bool,
    failed: bool,
    /// It carries the same tracks as the one before.
    resumes: bool,
}

impl Connection {
    fn new(start: MediaTime, latency: Latency) -> Self {
        Self {
            request: (start, latency),
            notices: ControlReader::default(),
            epoch: None,
            loops: Loops::default(),
            early_bodies: Vec::new(),
            reports: 0,
            reported_at: Instant::ZERO,
            report_due: false,
            failed: false,
            resumes: false,
        }
    }
}

/// Plays one title. It outlives its connections.
///
/// It does no I/O, decodes nothing and reads no clock. The code that drives it (the shell) passes the time, which must
/// never go back.
///
/// # Call order
///
/// 1. Create it with the start and latency that the session's URL names. It is paused until [`play`](Self::play).
/// 2. Pass on whatever happens, in any order:
///    - from the origin, [`handle_control`](Self::handle_control) and [`handle_datagram`](Self::handle_datagram);
///    - from the video decoder, [`handle_decoded`](Self::handle_decoded);
///    - from the speaker, [`set_audio_lead`](Self::set_audio_lead) and
///      [`handle_audio_position`](Self::handle_audio_position);
///    - from the viewer, [`play`](Self::play), [`pause`](Self::pause), [`seek`](Self::seek) and the setters;
///    - once [`poll_timeout`](Self::poll_timeout) has passed, [`handle_timeout`](Self::handle_timeout).
/// 3. After each of those, call [`poll_output`](Self::poll_output) until it gives `None`, and carry out each [`Output`]
///    in order.
/// 4. Set the timer again from [`poll_timeout`](Self::poll_timeout).
///
/// When the connection is lost, call [`resume`](Self::resume), open another at the start that it gives, and go on
/// from step 2.
///
/// # Example
///
/// A two-second clip from a [`Sender`](crate::Sender), with a link and a decoder that take no time.
///
/// ```
#[doc = include_str!("../example_clip.txt")]
/// use weir_engine::{Config, Event, Output, Preferences, Receiver, Sender, TransportEvent};
/// use weir_wire::{Instant, MediaTime, Request, Span};
///
/// let mut now = Instant::ZERO;
/// let mut sender = Sender::new(now, Config::default(), Request::default(), Box::new(Clip::new()));
/// let mut receiver = Receiver::new(MediaTime::ZERO, Preferences::default());
/// receiver.play(now);
///
/// let (mut shown, mut ended) = (0, false);
/// while !ended && now < Instant::secs(5.0) {
///     if let Some(bytes) = sender.poll_control() {
///         receiver.handle_control(now, &bytes);
///     } else if let Some(datagram) = sender.poll_transmit(now, 1200) {
///         sender.handle_transport(now, TransportEvent::Ack { sent: now, bytes: datagram.len(), in_flight: 0 });
///         receiver.handle_datagram(now, &datagram);
///     } else {
///         let timers = [sender.poll_timeout(), receiver.poll_timeout()];
///         now = timers.into_iter().flatten().min().unwrap_or(Instant::MAX).max(now + Span::millis(1));
///         receiver.handle_timeout(now);
///     }
///     while let Some(output) = receiver.poll_output() {
///         match output {
///             Output::Datagram(bytes) => sender.handle_datagram(now, &bytes)?,
///             Output::Control(bytes) => sender.handle_control(now, &bytes)?,
///             Output::DecodeVideo { time, .. } => receiver.handle_decoded(now, time),
///             Output::Show(_) => shown += 1,
///             Output::Event(Event::Ended) => ended = true,
///             _ => {}
///         }
///     }
/// }
/// assert!(ended);
/// assert_eq!(shown, 50);
/// # Ok::<(), weir_wire::DecodeError>(())
/// ```
pub struct Receiver {
    intent: Intent,
    /// Overrides the profile that the origin names.
    tuning: Option<ReceiverTuning>,
    /// Where to start, until there is a playback to ask.
    start: MediaTime,
    connection: Connection,
    inbox: Inbox,
    playback: Option<Playback>,
    path_changes: u32,
    origin_guards: OriginGuards,
    outputs: Outputs,
}

impl Receiver {
    /// Paused at `start`, which the session's URL must name too, as it must the latency.
    pub fn new(start: MediaTime, preferences: Preferences) -> Self {
        Self {
            intent: Intent::new(preferences),
            tuning: None,
            start,
            connection: Connection::new(start, preferences.latency),
            inbox: Inbox::default(),
            playback: None,
            path_changes: 0,
            origin_guards: OriginGuards::default(),
            outputs: Outputs::new(),
        }
    }

    /// As [`Self::new`], with `tuning` in place of that of the profile that the origin names.
    pub fn with_tuning(start: MediaTime, preferences: Preferences, tuning: ReceiverTuning) -> Self {
        Self { tuning: Some(tuning), ..Self::new(start, preferences) }
    }

    /// Prepares for a new connection, and gives the start for its URL. What is buffered plays on meanwhile.
    pub fn reconnect(&mut self, now: Instant) -> MediaTime {
        let start = match self.intent.place {
            Place::Stored => self.position(now),
            Place::AtEdge => MediaTime::ZERO,
            Place::Behind => self.position(now).max(MediaTime::micros(1)),
        };
        self.connection = Connection::new(start, self.intent.preferences.latency);
        self.inbox.restart();
        start
    }

    /// As [`Self::reconnect`], for a connection to the same tracks. What is buffered also stays once that has opened.
    pub fn resume(&mut self, now: Instant) -> MediaTime {
        // If the last connection was for other tracks and never opened, the buffer still holds the old ones.
        let resumes = self.connection.resumes || self.connection.epoch.is_some();
        let start = self.reconnect(now);
        self.connection.resumes = resumes;
        start
    }

    /// Takes the control stream's next bytes.
    pub fn handle_control(&mut self, now: Instant, bytes: &[u8]) {
        if !self.connection.failed {
            self.connection.notices.push(bytes);
        }
        while !self.connection.failed {
            match self.connection.notices.notice() {
                Ok(Some(notice)) => self.handle_notice(now, notice),
                Ok(None) => break,
                Err(error) => {
                    let message =
                        ["The origin cannot be understood: ", error.describe(), ". Reload the page."].concat();
                    self.handle_notice(now, Notice::Failed { kind: ErrorKind::Protocol, message });
                }
            }
        }
        for table in self.connection.notices.take_tables() {
            if let Some(chooser) = self.chooser() {
                chooser.handle_table(table);
            }
        }
        self.handle_timeout(now);
    }

    /// Takes a datagram. A malformed one is counted, and changes nothing else.
    pub fn handle_datagram(&mut self, now: Instant, bytes: &[u8]) {
        let (body, rebuilt) = self.inbox.accept(now, bytes);
        if let Some((edge, playback)) = self.inbox.take_edge().zip(self.playback.as_mut()) {
            playback.handle_edge(now, edge);
        }
        let mut has_news = false;
        if let Some((estimate, chooser)) = self.inbox.take_estimate().zip(self.chooser()) {
            chooser.handle_estimate(now, estimate);
            has_news = true;
        }
        for body in body.into_iter().chain(rebuilt.iter().map(Vec::as_slice)) {
            has_news |= self.handle_body(now, body);
        }
        if has_news {
            self.handle_timeout(now);
        }
    }

    /// The frame for `time` came out of the decoder.
    pub fn handle_decoded(&mut self, now: Instant, time: MediaTime) {
        match &mut self.playback {
            Some(playback) => playback.handle_decoded(now, time, &mut self.outputs),
            None => self.outputs.push_back(Output::Discard(time)),
        }
        self.handle_timeout(now);
    }

    /// What the origin offers besides H.264 on the grid, from [`Output::Opened`] on.
    pub fn alternates(&self) -> &[Alternate] {
        self.playback.as_ref().map_or(&[], |playback| playback.alternates.offered())
    }

    /// The shell can decode these of [`Self::alternates`]. Until it says so, none is sent.
    pub fn accept_alternates(&mut self, now: Instant, decodable: AlternateSet) {
        self.playback.iter_mut().for_each(|playback| playback.alternates.decodable = decodable);
        self.connection.report_due = true;
        self.handle_timeout(now);
    }

    /// A decoder has failed. If it was at an alternate, that one's codec is not asked for again.
    pub fn handle_decoder_failure(&mut self) {
        self.playback.iter_mut().for_each(Playback::handle_decoder_failure);
    }

    /// With `saves_data`, the buffer is never deepened as insurance against an outage.
    pub fn set_saves_data(&mut self, saves_data: bool) {
        self.intent.saves_data = saves_data;
    }

    /// At a live edge, the picture of a viewer who hears nothing does not wait for the audio.
    pub fn set_muted(&mut self, is_muted: bool) {
        self.intent.is_muted = is_muted;
    }

    /// Whether the playhead moves through what is buffered of a stored title.
    pub fn is_playing_from_buffer(&self) -> bool {
        self.intent.place == Place::Stored
            && self.playback.as_ref().is_some_and(|it| it.is_moving() && it.level() > Span::ZERO)
    }

    /// How far apart the origin has been asked to send. It may be silent that much longer than usual.
    pub fn spell(&self) -> Span {
        self.playback.as_ref().map_or(Span::ZERO, |playback| playback.choices().spell)
    }

    /// The encoding of the picture on screen.
    pub fn encoding(&self) -> Option<u8> {
        self.playback.as_ref()?.encoding()
    }

    /// The audio for `position` is audible now. It is the master clock.
    pub fn handle_audio_position(&mut self, now: Instant, position: MediaTime) {
        if let Some(playback) = &mut self.playback {
            playback.follow_audio(now, position, &mut self.outputs);
        }
        self.handle_timeout(now);
    }

    /// Audio must be decoded this long before it is heard: the speaker's output latency, believed up to 2.5 s.
    pub fn set_audio_lead(&mut self, lead: Span) {
        self.playback.iter_mut().for_each(|playback| playback.set_audio_lead(lead));
    }

    /// The former name of [`Self::handle_audio_position`].
    #[deprecated(note = "renamed to `handle_audio_position`")]
    pub fn handle_sound_position(&mut self, now: Instant, position: MediaTime) {
        self.handle_audio_position(now, position);
    }

    /// The former name of [`Self::set_audio_lead`].
    #[deprecated(note = "renamed to `set_audio_lead`")]
    pub fn set_sound_lead(&mut self, lead: Span) {
        self.set_audio_lead(lead);
    }

    /// Does whatever is due. It may be called at any time.
    pub fn handle_timeout(&mut self, now: Instant) {
        let Some(playback) = &mut self.playback else { return };
        self.origin_guards.note(self.inbox.origin(), self.path_changes);
        let was_moving = playback.is_moving();
        playback.advance(now, &self.intent, self.inbox.origin().rtt, &mut self.outputs);
        self.connection.report_due |= was_moving != playback.is_moving();
        self.connection.report_due |= playback.choose(now, &self.intent, &self.inbox);
        if self.intent.place == Place::Stored {
            self.intent.playing &= !playback.has_ended();
        } else if playback.has_ended() {
            self.intent.place = Place::AtEdge;
        } else if let Some((place, to)) =
            playback.live_jump(now, &self.intent).filter(|_| self.connection.epoch.is_some())
        {
            self.intent.place = place;
            return self.begin_epoch(now, to);
        }
        if self.feedback_deadline().is_some_and(|deadline| now >= deadline) {
            self.report(now);
        }
    }

    /// When to call [`Self::handle_timeout`] next.
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.playback.as_ref()?.next_wake().into_iter().chain(self.feedback_deadline()).min()
    }

    /// The next thing for the shell to do. Drain this after every other call.
    pub fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    /// The player's figures.
    pub fn stats(&self, now: Instant) -> Stats {
        let mut stats = Stats { position: self.start, path_changes: self.path_changes, ..Stats::default() };
        self.inbox.describe(&mut stats);
        if let Some(playback) = &self.playback {
            playback.describe(now, &self.intent, &mut stats);
        }
        stats
    }

    fn chooser(&mut self) -> Option<&mut Chooser> {
        self.playback.as_mut()?.chooser.plugged_mut()
    }

    fn tuning(&self) -> &ReceiverTuning {
        self.tuning.as_ref().unwrap_or(ReceiverTuning::of(self.connection.loops.profile))
    }

    fn restart_packet_rate(&mut self) {
        self.inbox.restart_packet_rate(self.connection.loops.packet_rate.then_some(self.tuning().packet_rate));
    }

    fn position(&self, now: Instant) -> MediaTime {
        self.playback.as_ref().map_or(self.start, |playback| playback.picture(now))
    }

    fn begin_epoch(&mut self, now: Instant, to: MediaTime) {
        let Some(playback) = &mut self.playback else { return };
        let position = playback.restart(now, to, &self.intent, &mut self.outputs);
        self.ask_for_epoch(now, position);
    }

    fn ask_for_epoch(&mut self, now: Instant, position: MediaTime) {
        if let Some(epoch) = &mut self.connection.epoch {
            *epoch = epoch.saturating_add(1);
            let (epoch, speed, latency) = (*epoch, self.intent.speed(), self.intent.latency());
            self.command(Command::Play { epoch, position, speed, latency });
        }
        self.open_epoch(now);
    }

    fn open_epoch(&mut self, now: Instant) {
        if !self.intent.playing {
            self.command(Command::Pause);
        }
        self.connection.report_due = true;
        self.handle_timeout(now);
    }

    fn command(&mut self, command: Command) {
        if self.connection.epoch.is_some() && !self.connection.failed {
            self.outputs.push_back(Output::Control(command.encode()));
        }
    }

    fn handle_notice(&mut self, now: Instant, notice: Notice) {
        match (notice, &mut self.playback) {
            (Notice::Opened { title, loops }, _) => self.handle_opened(now, title, loops),
            (Notice::Queued { place }, _) => self.outputs.push_back(Output::Event(Event::Queued { place })),
            (Notice::End { epoch, audio, at }, Some(playback)) if Some(epoch) == self.connection.epoch => {
                playback.handle_end(audio, at, &mut self.outputs);
            }
            (Notice::PathChanged, Some(playback)) => {
                self.path_changes = self.path_changes.saturating_add(1);
                playback.handle_new_path();
                if self.connection.loops.meta_adaptation {
                    self.restart_packet_rate();
                }
            }
            (Notice::Failed { kind, message }, _) => {
                self.connection.failed = true;
                self.outputs.push_back(Output::Event(Event::Failed { kind, message }));
            }
            (Notice::End { .. } | Notice::PathChanged, _) => {}
        }
    }

    fn handle_opened(&mut self, now: Instant, title: Title, loops: Loops) {
        if self.connection.epoch.is_some() {
            return;
        }
        (self.connection.epoch, self.connection.loops) = (Some(0), loops);
        self.restart_packet_rate();
        self.path_changes = self.path_changes.saturating_add(self.playback.is_some().into());
        let begun = timeline::opening(&title, self.connection.request.0, self.connection.request.1);
        let (mut position, edge) = (self.position(now), MediaTime::ZERO + title.duration);
        self.intent.place = match title.live {
            false => Place::Stored,
            true if self.intent.is_following() || position <= MediaTime::ZERO || position >= edge => Place::AtEdge,
            true => Place::Behind,
        };
        if self.intent.is_following() {
            position = if self.intent.target > LONGEST_LIVE_WAIT { edge - self.intent.target } else { edge };
        }
        let offered = self.connection.notices.alternates();
        let is_same = |playback: &Playback| *playback.title() == title && playback.alternates.offered() == offered;
        let is_same = self.playback.as_ref().is_some_and(is_same);
        if !is_same {
            self.outputs.push_back(Output::Opened(title.clone()));
        }
        let tuning = *self.tuning();
        let playback = self.playback.get_or_insert_with(|| Playback::new(title.clone(), loops, &tuning, &self.intent));
        playback.reopen(now, title, loops, &tuning, &self.intent, &mut self.outputs);
        playback.alternates.offer(self.connection.notices.alternates());
        let early_bodies = std::mem::take(&mut self.connection.early_bodies);
        if playback.has_ended() && self.intent.place == Place::Stored {
            self.open_epoch(now);
        } else if let Some(from) = (is_same && self.connection.resumes).then(|| playback.resume(now)).flatten() {
            self.ask_for_epoch(now, from);
        } else if (position, self.intent.latency()) == begun && self.intent.speed() == Speed::NORMAL {
            playback.restart(now, position, &self.intent, &mut self.outputs);
            early_bodies.iter().for_each(|body| _ = self.handle_body(now, body));
            self.open_epoch(now);
        } else {
            self.begin_epoch(now, position);
        }
    }

    /// Whether the body completed a frame.
    fn handle_body(&mut self, now: Instant, bytes: &[u8]) -> bool {
        let Ok(body) = Body::decode(bytes) else {
            self.inbox.count_malformed();
            return false;
        };
        match (self.connection.epoch, &mut self.playback) {
            (Some(epoch), Some(playback)) if epoch == body.epoch => {
                body.chunks.iter().fold(false, |completed, chunk| playback.handle_chunk(now, chunk) | completed)
            }
            (None, _) if self.connection.early_bodies.len() < MAX_EARLY_BODIES => {
                self.connection.early_bodies.push(bytes.to_vec());
                false
            }
            _ => false,
        }
    }
}
