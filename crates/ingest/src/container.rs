//! A publisher's bytes in a container that nobody has named. MPEG-TS is read here, and ffmpeg reads the rest.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc::{Receiver, Sender};
use tokio::time::timeout;
use weir_media::ts::{self, Demuxer};

use crate::host::next_for;
use crate::supervisor::contain;
use crate::{Arrival, Chunk, Claim, Stream};

/// What has not shown its program within these is left to ffmpeg.
const MAX_OPENING_BYTES: usize = 8 << 20;
const MAX_OPENING_TIME: Duration = Duration::from_secs(5);

/// A stream's first bytes, and whether the demuxer can read it.
pub(crate) struct Opening {
    bytes: Vec<u8>,
    is_ts: bool,
}

impl Opening {
    /// Reads no more than it takes to tell.
    pub async fn read(first: Chunk, chunks: &mut Receiver<Chunk>) -> Self {
        let (mut bytes, mut demuxer) = (Vec::new(), Demuxer::default());
        let sniffing = async {
            let mut next = first;
            loop {
                bytes.extend(&next.bytes);
                demuxer.push(&next.bytes);
                if bytes.len() >= ts::SNIFF_BYTES && (!ts::is_ts(&bytes) || demuxer.reads_all().is_some()) {
                    return Some(ts::is_ts(&bytes) && demuxer.reads_all()?);
                }
                if bytes.len() >= MAX_OPENING_BYTES {
                    return None;
                }
                next = chunks.recv().await?;
            }
        };
        let is_ts = timeout(MAX_OPENING_TIME, sniffing).await == Ok(Some(true));
        Self { bytes, is_ts }
    }

    /// Publishes it and what follows, until either end stops.
    pub async fn publish(self, claim: &dyn Claim, chunks: &mut Receiver<Chunk>) -> Result<(), String> {
        let first = Chunk::new(self.bytes, true);
        if self.is_ts {
            let (sender, stream) = Stream::of_packets(Arc::default());
            tokio::join!(contain(demux(first, chunks, sender)), claim.publish(stream)).1
        } else {
            let (sender, stream) = Stream::pushed(None);
            tokio::join!(pass_on(first, chunks, sender), claim.publish(stream)).1
        }
    }
}

async fn demux(first: Chunk, chunks: &mut Receiver<Chunk>, sender: Sender<Arrival>) {
    let (mut demuxer, mut next) = (Demuxer::default(), Some(first));
    while let Some(Chunk { bytes, arrived }) = next {
        for packet in demuxer.push(&bytes) {
            let _ = sender.send(Arrival { packet, at: arrived.unwrap_or_else(std::time::Instant::now) }).await;
        }
        next = next_for(&sender, chunks).await;
    }
    for packet in demuxer.finish() {
        let _ = sender.send(packet.into()).await;
    }
}

async fn pass_on(first: Chunk, chunks: &mut Receiver<Chunk>, sender: Sender<Chunk>) {
    let mut next = Some(first);
    while let Some(chunk) = next {
        let _ = sender.send(chunk).await;
        next = next_for(&sender, chunks).await;
    }
}
