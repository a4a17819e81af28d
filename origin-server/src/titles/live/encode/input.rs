//! Gives a publisher's bytes to ffprobe, and then again from the first byte to the decoder.

use std::future::pending;
use std::time::Instant;

use futures_util::FutureExt;
use parking_lot::Mutex;
use tokio::io::AsyncWriteExt;
use tokio::process::ChildStdin;
use tokio::sync::mpsc::{Receiver, Sender};
use tokio::time::timeout;
use weir_ffmpeg::feed::{self, MAX_OPENING_BYTES, MAX_SILENCE, Output, PROBE_TIMES, Pipeline, Plan};
use weir_ffmpeg::nut::Packet;
use weir_ingest::{Chunk, Stream};

use super::Failure;
use super::load::Load;

pub(crate) struct Input {
    from: feed::Input,
    /// `None` if ffmpeg dials a URL itself.
    chunks: Option<Receiver<Chunk>>,
    /// What ffprobe has read, which the decoder must read too.
    opening: Vec<u8>,
}

/// When the newest video frame that the decoder has been given reached the origin.
pub(super) type Arrival = Mutex<Option<Instant>>;

impl From<Stream> for Input {
    fn from(stream: Stream) -> Self {
        let (from, chunks) = match stream {
            Stream::Pushed { format, chunks } => (feed::Input::Pipe(format), Some(chunks)),
            Stream::Pulled(url) => (feed::Input::Url(url), None),
            Stream::Packets { .. } => (feed::Input::Pipe(None), None),
        };
        Self { from, chunks, opening: Vec::new() }
    }
}

impl Input {
    pub async fn probe(&mut self, max_height: u16) -> Result<Plan, Failure> {
        for probe_time in PROBE_TIMES {
            let (stdin, probing) = feed::probe(&self.from, probe_time, max_height)?;
            if let Some(plan) = alongside(probing, self.write_opening(stdin)).await? {
                return Ok(plan);
            }
        }
        Err(Failure::NoMedia)
    }

    /// Sends on the decoded video and audio, until the publisher or the decoder has gone.
    pub(super) async fn decode(
        mut self,
        plan: &Plan,
        (video, audio): (Sender<Packet>, Sender<Packet>),
        arrival: &Arrival,
        load: &Load,
    ) -> Result<(), Failure> {
        let Pipeline { stdin, outputs, process } = feed::decoder(&self.from, plan)?;
        let decoding = async { tokio::try_join!(forward(outputs.0, video), forward(outputs.1, audio), process.end()) };
        Ok(alongside(decoding, self.write_all(stdin, arrival, load)).await.map(drop)?)
    }

    /// It may be cancelled, and loses nothing.
    async fn write_opening(&mut self, mut stdin: ChildStdin) {
        let Self { chunks: Some(chunks), opening, .. } = self else { return };
        let mut written = 0;
        while stdin.write_all(&opening[written..]).await.is_ok() && opening.len() < MAX_OPENING_BYTES {
            written = opening.len();
            let Ok(Some(chunk)) = timeout(MAX_SILENCE, chunks.recv()).await else { return };
            opening.extend_from_slice(&chunk.bytes);
        }
    }

    async fn write_all(&mut self, mut stdin: ChildStdin, arrival: &Arrival, load: &Load) {
        let Self { chunks: Some(chunks), opening, .. } = self else { return };
        let mut next = Some(Chunk::new(std::mem::take(opening), true));
        while let Some(Chunk { bytes, arrived }) = next {
            if arrived.is_some() {
                *arrival.lock() = arrived;
            }
            if load.waiting_for(stdin.write_all(&bytes)).await.is_err() {
                break;
            }
            next = timeout(MAX_SILENCE, chunks.recv()).await.ok().flatten();
        }
        chunks.close();
    }
}

/// The outcome of `main`, while `helper` runs for at most as long.
pub(super) async fn alongside<T>(main: impl Future<Output = T>, helper: impl Future<Output = ()>) -> T {
    tokio::select! {
        outcome = main => outcome,
        never = helper.then(|()| pending()) => never,
    }
}

async fn forward(output: Option<Output>, packets: Sender<Packet>) -> weir_ffmpeg::Result<()> {
    let Some(output) = output else { return Ok(()) };
    let mut reader = output.open().await?;
    while let Some(packet) = reader.next().await?
        && packets.send(packet).await.is_ok()
    {}
    Ok(())
}
