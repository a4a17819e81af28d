//! The story that a simulation tells: a link, who is on it, and for how long.

use std::ops::Range;

use weir_engine::tuning::{ReceiverTuning, SenderTuning};
use weir_engine::{Config, Preferences};
use weir_wire::{Bitrate, Choices, Instant, Latency, MediaTime, Span, Speed};

use crate::{AckPolicy, Congestion, Link, MAX_DATAGRAM, Media, Outcome};

/// A link, its users and a length of time.
///
/// ```
/// use weir_lab::{Link, Scenario};
/// use weir_wire::{Bitrate, Instant, Span};
///
/// let link = Link::new(Bitrate::kbps(5000), Span::millis(40)).then(Instant::secs(5.0), Bitrate::kbps(2000));
/// let outcome = Scenario::new(link).lasting(Span::secs(10.0)).run();
/// assert!(outcome.after(Instant::secs(2.0)).viewer(0).fps() > 20.0);
/// ```
#[derive(Clone, Debug)]
pub struct Scenario {
    /// Each link with the time from which it is the path, in order. The first starts at zero.
    pub(crate) links: Vec<(Instant, Link)>,
    pub(crate) duration: Span,
    pub(crate) seed: u64,
    pub(crate) config: Config,
    pub(crate) tuning: Option<(SenderTuning, ReceiverTuning)>,
    pub(crate) media: Media,
    pub(crate) high_audio: Option<Bitrate>,
    pub(crate) footage: Option<crate::Footage>,
    pub(crate) alternates: Vec<crate::LongGops>,
    pub(crate) acks: AckPolicy,
    pub(crate) max_datagram: usize,
    pub(crate) line_rate: Option<Bitrate>,
    pub(crate) viewers: Vec<Viewer>,
    pub(crate) segment_players: Vec<crate::SegmentPlayer>,
    pub(crate) flows: Vec<(Congestion, Range<Instant>)>,
    pub(crate) cross_traffic: Vec<CrossTraffic>,
    pub(crate) sample_interval: Span,
}

impl Scenario {
    /// A minute on `link`, with the origin's defaults, the default title and Chromium's acknowledgements. Unless
    /// viewers or flows are added, one default viewer watches.
    pub fn new(link: Link) -> Self {
        Self {
            links: vec![(Instant::ZERO, link)],
            duration: Span::secs(60.0),
            seed: 1,
            config: Config::default(),
            tuning: None,
            media: Media::default(),
            high_audio: None,
            footage: None,
            alternates: Vec::new(),
            acks: AckPolicy::CHROMIUM,
            max_datagram: MAX_DATAGRAM,
            line_rate: None,
            viewers: Vec::new(),
            segment_players: Vec::new(),
            flows: Vec::new(),
            cross_traffic: Vec::new(),
            sample_interval: Span::millis(100),
        }
    }

    /// Sets how long it runs.
    pub fn lasting(self, duration: Span) -> Self {
        Self { duration, ..self }
    }

    /// Sets the seed of the link, the traffic and the title.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Gives a stored title's audio a second encoding at this higher bitrate, as the store does for stereo.
    pub fn high_audio(self, bitrate: Bitrate) -> Self {
        Self { high_audio: Some(bitrate), ..self }
    }

    /// Gives a stored title these further encodings, which every viewer can decode.
    pub fn alternates(mut self, alternates: impl IntoIterator<Item = crate::LongGops>) -> Self {
        self.alternates.extend(alternates);
        self
    }

    /// Sets the origin's configuration.
    pub fn config(self, config: Config) -> Self {
        Self { config, ..self }
    }

    /// Gives every viewer's controllers these settings, in place of its profile's.
    pub fn tuning(self, sender: SenderTuning, receiver: ReceiverTuning) -> Self {
        Self { tuning: Some((sender, receiver)), ..self }
    }

    /// Sets the title.
    pub fn media(self, media: Media) -> Self {
        Self { media, ..self }
    }

    /// Gives the title the ladder and the sizes of real footage, one second to a GOP.
    pub fn footage(self, footage: crate::Footage) -> Self {
        Self { media: Media { ladder: footage.ladder(), ..self.media }, footage: Some(footage), ..self }
    }

    /// Sets when the viewers acknowledge.
    pub fn acks(self, acks: AckPolicy) -> Self {
        Self { acks, ..self }
    }

    /// Makes the origin's datagrams smaller than [`MAX_DATAGRAM`], down to the Sender's least of 256 bytes.
    pub fn max_datagram(self, bytes: usize) -> Self {
        Self { max_datagram: bytes.clamp(256, MAX_DATAGRAM), ..self }
    }

    /// Lets each viewer's datagrams leave the origin no faster than this, as a slow line there would.
    pub fn line_rate(self, rate: Bitrate) -> Self {
        Self { line_rate: Some(rate), ..self }
    }

    /// Sets how often both ends' figures are sampled.
    pub fn sample_every(self, interval: Span) -> Self {
        Self { sample_interval: interval.max(Span::millis(1)), ..self }
    }

    /// Adds a viewer.
    pub fn viewer(mut self, viewer: Viewer) -> Self {
        self.viewers.push(viewer);
        self
    }

    /// Adds a viewer who fetches the quick ladder of a stored title in segments. In an [`Outcome`], these come after
    /// Weir's viewers, and have no samples.
    pub fn segment_player(mut self, player: crate::SegmentPlayer) -> Self {
        self.segment_players.push(player);
        self
    }

    /// Adds a TCP-like bulk transfer that runs during `period`.
    pub fn flow(mut self, congestion: Congestion, period: Range<Instant>) -> Self {
        self.flows.push((congestion, period));
        self
    }

    /// Adds traffic that does not react to the link.
    pub fn cross_traffic(mut self, traffic: CrossTraffic) -> Self {
        self.cross_traffic.push(traffic);
        self
    }

    /// Moves everyone to another link at `at`. What is under way on the old one is lost.
    pub fn switch_to(mut self, at: Instant, link: Link) -> Self {
        self.links.push((at.max(Instant::ZERO), link));
        self.links.sort_by_key(|(at, _)| *at);
        self
    }

    /// How long it runs.
    pub fn duration(&self) -> Span {
        self.duration
    }

    /// Roughly the most bytes that a run sends, which sets the time and memory that it takes.
    pub fn traffic_estimate(&self) -> f64 {
        let top = self.media.ladder.last().map_or(Bitrate::ZERO, |rung| rung.1) + self.media.audio.unwrap_or_default();
        let watching = top * self.viewers.len().max(1) as f64;
        let steady = self.cross_traffic.iter().fold(watching, |sum, traffic| sum + traffic.mean_rate);
        let capacities = self.links.iter().map(|(from, link)| link.capacity(*from..Instant::ZERO + self.duration));
        let bulk = if self.flows.is_empty() { 0.0 } else { capacities.fold(0.0, f64::max) };
        steady.bytes_in(self.duration) as f64 + bulk
    }

    /// Plays it out in virtual time. The same scenario always has the same outcome.
    pub fn run(&self) -> Outcome {
        if self.viewers.is_empty() && self.segment_players.is_empty() && self.flows.is_empty() {
            return crate::sim::run(&self.clone().viewer(Viewer::default()));
        }
        crate::sim::run(self)
    }
}

/// On/off sources with Pareto-distributed periods. Their sum is self-similar, with Hurst parameter (3 − shape) / 2.
#[derive(Clone, Copy, Debug)]
pub struct CrossTraffic {
    /// The long-run rate of all sources together. Each is on half of the time.
    pub mean_rate: Bitrate,
    /// Between 1 and 2; the nearer to 1, the longer the memory.
    pub shape: f64,
    /// How many sources there are.
    pub sources: u32,
    /// The mean length of a period, on or off.
    pub mean_period: Span,
}

impl CrossTraffic {
    /// Sixteen sources, with periods of a second.
    pub fn pareto(mean_rate: Bitrate, shape: f64) -> Self {
        Self { mean_rate, shape, sources: 16, mean_period: Span::secs(1.0) }
    }
}

/// The speed of a video decoder. Its time for a frame grows with the frame's pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DecoderSpeed {
    height: u16,
    fps: f64,
}

impl DecoderSpeed {
    /// Decodes `fps` frames of this `height` a second.
    pub const fn fps_at(fps: f64, height: u16) -> Self {
        Self { height, fps }
    }

    pub(crate) fn cost(self, height: u16) -> Span {
        Span::secs((f64::from(height) / f64::from(self.height)).powi(2) / self.fps)
    }
}

/// Something that a viewer does, or that happens to the viewer's machine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// Presses play.
    Play,
    /// Presses pause.
    Pause,
    /// Jumps.
    Seek(MediaTime),
    /// Changes the playing speed.
    Speed(Speed),
    /// Loses the connection, and opens another.
    Reconnect,
    /// The decoder becomes faster or slower.
    Decoder(DecoderSpeed),
    /// Closes the page.
    Leave,
}

/// A person, a machine and a player. The viewer presses play on joining.
#[derive(Clone, Debug)]
pub struct Viewer {
    pub(crate) joins: Instant,
    pub(crate) start: MediaTime,
    pub(crate) preferences: Preferences,
    pub(crate) decoder: DecoderSpeed,
    pub(crate) drift_ppm: f64,
    pub(crate) speaker_latency: Span,
    pub(crate) latency_target: Span,
    pub(crate) saves_data: bool,
    pub(crate) is_muted: bool,
    pub(crate) tampering: Option<fn(&mut Choices)>,
    pub(crate) config: Option<Config>,
    pub(crate) script: Vec<(Instant, Action)>,
}

impl Default for Viewer {
    fn default() -> Self {
        Self {
            joins: Instant::ZERO,
            start: MediaTime::ZERO,
            preferences: Preferences::default(),
            decoder: DecoderSpeed::fps_at(240.0, 1080),
            drift_ppm: 0.0,
            speaker_latency: Span::ZERO,
            latency_target: Span::ZERO,
            saves_data: false,
            is_muted: false,
            tampering: None,
            config: None,
            script: Vec::new(),
        }
    }
}

impl Viewer {
    /// Sets when the viewer starts to connect.
    pub fn joining(self, joins: Instant) -> Self {
        Self { joins, ..self }
    }

    /// Sets where in the title the viewer starts.
    pub fn starting_from(self, start: MediaTime) -> Self {
        Self { start, ..self }
    }

    /// Sets what the player asks for.
    pub fn preferences(self, preferences: Preferences) -> Self {
        Self { preferences, ..self }
    }

    /// Sets the form of the buffer.
    pub fn latency(mut self, latency: Latency) -> Self {
        self.preferences.latency = latency;
        self
    }

    /// Sets the latency at which a live feed is watched, in place of the least.
    pub fn latency_target(self, latency_target: Span) -> Self {
        Self { latency_target, ..self }
    }

    /// Asks for no insurance against an outage.
    pub fn saving_data(self) -> Self {
        Self { saves_data: true, ..self }
    }

    /// Watches without sound.
    pub fn muted(self) -> Self {
        Self { is_muted: true, ..self }
    }

    /// Changes what the player asks for, on its way to the origin.
    pub fn tampering(self, change: fn(&mut Choices)) -> Self {
        Self { tampering: Some(change), ..self }
    }

    /// Its feedback is that of version 1, so the origin chooses for it.
    pub fn of_version_1(self) -> Self {
        self.tampering(|choices| *choices = Choices::default())
    }

    /// Sets the decoder's speed, in place of 240 fps at 1080 lines.
    pub fn decoder(self, decoder: DecoderSpeed) -> Self {
        Self { decoder, ..self }
    }

    /// Makes the player's clock and sound card run fast by this many parts in a million, or slow if negative.
    pub fn drift_ppm(self, drift_ppm: f64) -> Self {
        Self { drift_ppm, ..self }
    }

    /// Gives the viewer a speaker that plays each sample this long after it is handed over, as a wireless one does.
    pub fn speaker_latency(self, speaker_latency: Span) -> Self {
        Self { speaker_latency, ..self }
    }

    /// Serves this viewer with another configuration than the scenario's.
    pub fn config(self, config: Config) -> Self {
        Self { config: Some(config), ..self }
    }

    /// Adds to the script. Times count from the start of the scenario.
    pub fn at(mut self, at: Instant, action: Action) -> Self {
        self.script.push((at, action));
        self
    }
}
