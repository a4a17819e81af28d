//! The interface between an ingest protocol and the origin.

use std::sync::Arc;
use std::time::Instant;

use async_trait::async_trait;
use bytes::Bytes;
use tokio::sync::{Notify, mpsc};
use weir_media::packet::Packet;

const MAX_NAME_BYTES: usize = 64;
pub const NAME_RULE: &str = "a name is up to 64 bytes of letters, digits, '-', '_' and '.', and starts with no '.'";
const QUEUE_CHUNKS: usize = 32;
const QUEUE_PACKETS: usize = 64;

#[async_trait]
pub trait Host: Send + Sync {
    async fn claim(self: Arc<Self>, name: &str) -> Result<Box<dyn Claim>, Refusal>;
}

/// The sole right to publish to a name, until it is dropped.
#[async_trait]
pub trait Claim: Send + Sync {
    fn name(&self) -> &str;

    /// Returns when the stream ends or fails, or the origin stops. The error is the cause and the cure.
    async fn publish(&self, stream: Stream) -> Result<(), String>;
}

pub fn is_valid_name(name: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&name.len())
        && !name.starts_with('.')
        && name.chars().all(|letter| letter.is_alphanumeric() || "-_.".contains(letter))
}

/// Why a publisher is turned away.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("the stream key is wrong; use the origin's --stream-key")]
    WrongKey,
    #[error("the name is not usable; {NAME_RULE}")]
    BadName,
    #[error("this name is being published already; stop that publisher, or choose another name")]
    Taken,
    #[error("the origin takes no more feeds; stop one, or raise --max-feeds")]
    Full,
}

pub enum Stream {
    /// A publisher's packets, in decode order. A track begins with its first packet, however late that is.
    Packets {
        packets: mpsc::Receiver<Arrival>,
        /// Notified when the origin needs a keyframe. Only WHIP can ask a publisher for one.
        keyframe_wanted: Arc<Notify>,
    },
    /// A publisher's bytes, and their container if that is known.
    Pushed { format: Option<&'static str>, chunks: mpsc::Receiver<Chunk> },
    /// A URL, which ffmpeg dials itself.
    Pulled(String),
}

impl Stream {
    /// Dropping the sender ends the publishing, and the sender closes when the publishing ends.
    pub(crate) fn pushed(format: Option<&'static str>) -> (mpsc::Sender<Chunk>, Self) {
        let (sender, chunks) = mpsc::channel(QUEUE_CHUNKS);
        (sender, Self::Pushed { format, chunks })
    }

    /// Dropping the sender ends the publishing, and the sender closes when the publishing ends.
    pub fn of_packets(keyframe_wanted: Arc<Notify>) -> (mpsc::Sender<Arrival>, Self) {
        let (sender, packets) = mpsc::channel(QUEUE_PACKETS);
        (sender, Self::Packets { packets, keyframe_wanted })
    }
}

/// The next item to send on to `sender`. `None` once either channel has closed.
pub(crate) async fn next_for<T, U>(sender: &mpsc::Sender<U>, items: &mut mpsc::Receiver<T>) -> Option<T> {
    tokio::select! {
        biased;
        () = sender.closed() => None,
        item = items.recv() => item,
    }
}

/// A packet, and when it reached the origin.
#[derive(Clone, Debug)]
pub struct Arrival {
    pub packet: Packet,
    pub at: Instant,
}

impl From<Packet> for Arrival {
    fn from(packet: Packet) -> Self {
        Self { packet, at: Instant::now() }
    }
}

pub struct Chunk {
    pub bytes: Bytes,
    /// When it reached the origin, unless it is known to hold no video.
    pub arrived: Option<Instant>,
}

impl Chunk {
    pub fn new(bytes: impl Into<Bytes>, may_hold_video: bool) -> Self {
        Self { bytes: bytes.into(), arrived: may_hold_video.then(Instant::now) }
    }
}
