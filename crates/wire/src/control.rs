//! Messages on the control stream, each behind its length.

use crate::codec::{Decoded, Field, get, record, require, tagged};
use crate::{
    Alternate, Audio, DecodeError, MAX_ALTERNATES, MAX_RENDITIONS, MediaTime, Rendition, SegmentTable, Span, Speed,
    Title,
};

/// The longest control message, in bytes.
pub const MAX_CONTROL_BYTES: usize = 4096;
/// What a player writes first on the control stream, to show that the stream works in its direction. No command has
/// this tag, so every origin skips it.
pub const GREETING: [u8; 2] = [1, 0];
/// The longest text of an error, in bytes.
const MAX_ERROR_BYTES: usize = 1024;

/// Which laws and constants the loops use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Profile {
    /// The papers' components, with further guards and tuning.
    #[default]
    Default,
    /// Each mechanism as published.
    Paper,
}
tagged!(Profile { 0 => Default, 1 => Paper });

/// How much the player buffers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Latency {
    /// A deep buffer, filled at three rates.
    #[default]
    Normal,
    /// The least that jitter allows.
    Low,
}
tagged!(Latency { 0 => Normal, 1 => Low });

/// The loops that the origin asks the player to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loops {
    /// Their laws and constants.
    pub profile: Profile,
    /// Frame-rate and resolution feedback.
    pub qos: bool,
    /// Buffer synchronization.
    pub sync: bool,
    /// Packet-rate feedback.
    pub packet_rate: bool,
    /// Resetting the loops on a new network path.
    pub meta_adaptation: bool,
}
record!(Loops { profile, qos, sync, packet_rate, meta_adaptation });

impl Default for Loops {
    fn default() -> Self {
        Self { profile: Profile::Default, qos: true, sync: true, packet_rate: false, meta_adaptation: true }
    }
}

/// Why a session ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The origin has no such title.
    UnknownTitle,
    /// The two ends speak different versions.
    Version,
    /// A message was malformed.
    Protocol,
    /// The store could not be read.
    Store,
    /// The origin has no room.
    Busy,
    /// The live feed is not being published now.
    Offline,
    /// The viewer has no valid token for the title, or its page may not embed it.
    Forbidden,
    /// The origin is stopping, and the viewer is to carry on at another.
    Draining,
}
tagged!(ErrorKind { 0 => UnknownTitle, 1 => Version, 2 => Protocol, 3 => Store, 4 => Busy, 5 => Offline, 6 => Forbidden, 7 => Draining });

impl ErrorKind {
    /// Its stable name.
    pub fn name(self) -> &'static str {
        match self {
            Self::UnknownTitle => "unknown-title",
            Self::Version => "version",
            Self::Protocol => "protocol",
            Self::Store => "store",
            Self::Busy => "busy",
            Self::Offline => "offline",
            Self::Forbidden => "forbidden",
            Self::Draining => "draining",
        }
    }
}

record!(Title { duration, frame_rate, gop, renditions, audio, live });
record!(Rendition { width, height, bitrate, codec });
record!(Audio { channels, bitrate, pre_skip });

/// From the origin to the player.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    /// Epoch 0 has begun.
    Opened {
        /// What is played.
        title: Title,
        /// How the player is to steer it.
        loops: Loops,
    },
    /// The origin is full; `Opened` follows when there is room.
    Queued {
        /// 1 is next.
        place: u32,
    },
    /// The origin has reached the end of a track, so the player need not wait for more of it.
    End {
        /// In which epoch.
        epoch: u32,
        /// Whether it is the audio track that ends, or the video.
        audio: bool,
        /// Where the track ends.
        at: MediaTime,
    },
    /// The connection has moved to another network path.
    PathChanged,
    /// The session is over.
    Failed {
        /// The cause.
        kind: ErrorKind,
        /// The cause and the cure, for people.
        message: String,
    },
}
tagged!(Notice {
    1 => Opened { title, loops },
    2 => Queued { place },
    3 => End { epoch, audio, at },
    4 => PathChanged,
    5 => Failed { kind, message },
});

/// The tag of the message that lists a session's alternates. It comes before [`Notice::Opened`].
const OFFER: u8 = 6;
const TABLE: u8 = 7;
/// The most tables that a [`ControlReader`] holds. Beyond that the oldest are dropped.
const MAX_UNTAKEN_TABLES: usize = 32;

enum FromOrigin {
    Notice(Notice),
    Offer(Vec<Alternate>),
    Table(SegmentTable),
}

impl Field for FromOrigin {
    fn put(&self, out: &mut Vec<u8>) {
        match self {
            Self::Notice(notice) => notice.put(out),
            Self::Offer(alternates) => {
                out.push(OFFER);
                alternates.put(out);
            }
            Self::Table(table) => {
                out.push(TABLE);
                table.put(out);
            }
        }
    }

    fn get(input: &mut &[u8]) -> Decoded<Self> {
        let Some((&tag @ (OFFER | TABLE), rest)) = input.split_first() else { return get(input).map(Self::Notice) };
        *input = rest;
        if tag == OFFER { get(input).map(Self::Offer) } else { get(input).map(Self::Table) }
    }
}

/// The bytes that offer a player these alternates, if written before [`Notice::Opened`].
pub fn encode_offer(alternates: &[Alternate]) -> Vec<u8> {
    framed(&FromOrigin::Offer(alternates.to_vec()))
}

impl SegmentTable {
    /// The bytes for the control stream.
    pub fn encode(&self) -> Vec<u8> {
        framed(&FromOrigin::Table(self.clone()))
    }
}

/// From the player to the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    /// Starts an epoch: a seek, or a change of speed or latency mode.
    Play {
        /// Higher than any before.
        epoch: u32,
        /// The first moment to be presented.
        position: MediaTime,
        /// The playing speed.
        speed: Speed,
        /// The form of the buffer.
        latency: Latency,
    },
    /// The viewer has paused. Feedback tells when the playhead moves again.
    Pause,
}
tagged!(Command { 1 => Play { epoch, position, speed, latency }, 2 => Pause });

fn framed(message: &impl Field) -> Vec<u8> {
    let mut body = Vec::new();
    message.put(&mut body);
    let mut out = Vec::new();
    body.len().put(&mut out);
    out.extend(body);
    out
}

impl Notice {
    /// A failure, with its text cut to fit a message.
    pub fn failed(kind: ErrorKind, message: &str) -> Self {
        let fits = message.char_indices().take_while(|(at, letter)| at + letter.len_utf8() <= MAX_ERROR_BYTES);
        Self::Failed { kind, message: fits.map(|(_, letter)| letter).collect() }
    }

    /// The bytes to write to the stream.
    pub fn encode(&self) -> Vec<u8> {
        framed(self)
    }
}

impl Command {
    /// The bytes to write to the stream.
    pub fn encode(&self) -> Vec<u8> {
        framed(self)
    }
}

/// Cuts a control stream into messages. Once drained, it holds less than one message.
#[derive(Debug, Default)]
pub struct ControlReader {
    pending: Vec<u8>,
    alternates: Vec<Alternate>,
    tables: Vec<SegmentTable>,
}

impl ControlReader {
    /// Takes the stream's next bytes.
    pub fn push(&mut self, bytes: &[u8]) {
        self.pending.extend_from_slice(bytes);
    }

    /// The next whole message from an origin.
    pub fn notice(&mut self) -> Decoded<Option<Notice>> {
        let notice = loop {
            match self.next()? {
                Some(FromOrigin::Offer(alternates)) => self.alternates = alternates,
                Some(FromOrigin::Table(table)) => {
                    if self.tables.len() == MAX_UNTAKEN_TABLES {
                        self.tables.remove(0);
                    }
                    self.tables.push(table);
                }
                Some(FromOrigin::Notice(notice)) => break Some(notice),
                None => break None,
            }
        };
        if let Some(Notice::Opened { title, .. }) = &notice {
            let has_video = !title.renditions.is_empty();
            require(title.renditions.len() <= MAX_RENDITIONS && (has_video || title.audio.is_some()))?;
            require(!has_video || (title.gop > Span::ZERO && title.frame_rate.0 > 0))?;
            let exists = |alternate: &Alternate| usize::from(alternate.rendition) < title.renditions.len();
            require(self.alternates.len() <= MAX_ALTERNATES && self.alternates.iter().all(exists))?;
        }
        Ok(notice)
    }

    /// What the origin has offered, once [`Self::notice`] has given [`Notice::Opened`].
    pub fn alternates(&self) -> &[Alternate] {
        &self.alternates
    }

    /// The tables that [`Self::notice`] has passed since the last call.
    pub fn take_tables(&mut self) -> Vec<SegmentTable> {
        std::mem::take(&mut self.tables)
    }

    /// The next whole message from a player.
    pub fn command(&mut self) -> Decoded<Option<Command>> {
        let command = self.next()?;
        if let Some(Command::Play { speed, .. }) = command {
            require((Speed::SLOWEST..=Speed::FASTEST).contains(&speed))?;
        }
        Ok(command)
    }

    /// Messages with unknown tags, and bytes after a message's last field, are left for later versions.
    fn next<T: Field>(&mut self) -> Decoded<Option<T>> {
        loop {
            let mut rest = self.pending.as_slice();
            let len: usize = match get(&mut rest) {
                Err(DecodeError::Truncated) => return Ok(None),
                other => other?,
            };
            require(len <= MAX_CONTROL_BYTES)?;
            let Some(mut body) = rest.get(..len) else { return Ok(None) };
            let used = self.pending.len() - rest.len() + len;
            let message = get(&mut body);
            let stopped_at_tag = body.len() + 1 == len;
            self.pending.drain(..used);
            if !(stopped_at_tag && matches!(message, Err(DecodeError::UnknownTag))) {
                return message.map(Some);
            }
        }
    }
}
