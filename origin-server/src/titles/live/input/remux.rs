//! Has ffmpeg take the packets out of a publisher's bytes, or pull them from a URL.

use std::future::pending;
use std::time::Duration;

use bytes::Bytes;
use tokio::io::AsyncWriteExt;
use tokio::process::ChildStdin;
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::time::{sleep, timeout};
use weir_ffmpeg::feed::{self, Input, MAX_OPENING_BYTES, MAX_SILENCE, Output, PROBE_TIMES, Pipeline, Selection};
use weir_ingest::{Arrival, Chunk};
use weir_media::h264::AnnexB;
use weir_media::packet::{Codec, Packet};
use weir_wire::MediaTime;

use crate::titles::live::alongside;
use crate::titles::live::failure::Failure;

/// How often a URL is dialled once more, to see whether a track that it names has begun.
const RECHECK: Duration = Duration::from_secs(10);

/// A publisher's bytes, which ffprobe reads first, and then ffmpeg from the start again.
struct Container {
    /// `None` if ffmpeg dials a URL itself.
    chunks: Option<Receiver<Chunk>>,
    opening: Vec<u8>,
}

/// Returns when the input ends, or when it should be dialled again for a track that has begun.
pub(super) async fn run(from: Input, chunks: Option<Receiver<Chunk>>, packets: Sender<Arrival>) -> Result<(), Failure> {
    let mut container = Container { chunks, opening: Vec::new() };
    let mut selection = container.select(&from, PROBE_TIMES[0]).await?;
    if selection.lacks_track || selection.count() == 0 {
        selection = container.select(&from, PROBE_TIMES[1]).await?;
    }
    if selection.count() == 0 {
        return Err(Failure::NoMedia);
    }
    let Pipeline { stdin, outputs: [video, audio], process } = feed::remuxer(&from, selection)?;
    let ((frames, read_frames), (samples, read_samples)) = (mpsc::channel(1), mpsc::channel(1));
    let merging = merge([read_frames, read_samples], &packets);
    let remuxing = async { tokio::try_join!(read(video, frames), read(audio, samples), merging, process.end()) };
    tokio::select! {
        outcome = alongside(remuxing, container.write_all(stdin)) => Ok(outcome.map(drop)?),
        () = track_begins(&from, selection) => Ok(()),
    }
}

impl Container {
    async fn select(&mut self, from: &Input, probe_time: Duration) -> Result<Selection, Failure> {
        let (stdin, selecting) = feed::select(from, probe_time)?;
        Ok(alongside(selecting, self.write_opening(stdin)).await?)
    }

    /// It may be cancelled, and loses nothing.
    async fn write_opening(&mut self, mut stdin: ChildStdin) {
        let Self { chunks: Some(chunks), opening } = self else { return };
        let mut written = 0;
        while stdin.write_all(&opening[written..]).await.is_ok() && opening.len() < MAX_OPENING_BYTES {
            written = opening.len();
            let Ok(Some(chunk)) = timeout(MAX_SILENCE, chunks.recv()).await else { return };
            opening.extend_from_slice(&chunk.bytes);
        }
    }

    async fn write_all(self, mut stdin: ChildStdin) {
        let Self { chunks: Some(mut chunks), opening } = self else { return };
        let mut next = Some(Bytes::from(opening));
        while let Some(bytes) = next
            && stdin.write_all(&bytes).await.is_ok()
        {
            next = timeout(MAX_SILENCE, chunks.recv()).await.ok().flatten().map(|chunk| chunk.bytes);
        }
    }
}

async fn track_begins(from: &Input, selection: Selection) {
    if !(selection.lacks_track && matches!(from, Input::Url(_))) {
        return pending().await;
    }
    loop {
        sleep(RECHECK).await;
        let now = Container { chunks: None, opening: Vec::new() }.select(from, PROBE_TIMES[1]).await;
        if now.is_ok_and(|now| now.count() > selection.count()) {
            return;
        }
    }
}

async fn read(output: Option<Output>, packets: Sender<Packet>) -> weir_ffmpeg::Result<()> {
    let Some(output) = output else { return Ok(()) };
    let (mut reader, mut annex_b) = (output.open().await?, None);
    while let Some(packet) = reader.next().await?
        && let Some(codec) = reader.codec.clone()
    {
        let (time, is_key) = (MediaTime::secs(packet.seconds), packet.is_key);
        let (codec, data) = match annex_b.get_or_insert_with(|| AnnexB::of(&codec)) {
            Some(annex_b) => (Codec::H264, annex_b.frame(packet.data, is_key)),
            None => (codec, Some(packet.data)),
        };
        let Some(data) = data else { continue };
        if packets.send(Packet { codec, time, is_key, data: data.into() }).await.is_err() {
            break;
        }
    }
    Ok(())
}

/// Takes the earlier of two packets that wait, so that a backlog is worked off evenly.
async fn merge(mut tracks: [Receiver<Packet>; 2], merged: &Sender<Arrival>) -> weir_ffmpeg::Result<()> {
    let mut heads: [Option<Packet>; 2] = [None, None];
    loop {
        // Lets the readers refill their queues.
        tokio::task::yield_now().await;
        for (head, track) in heads.iter_mut().zip(&mut tracks).filter(|(head, _)| head.is_none()) {
            *head = track.try_recv().ok();
        }
        let earliest =
            heads.iter_mut().filter(|head| head.is_some()).min_by_key(|head| head.as_ref().map(|it| it.time));
        let [video, audio] = &mut tracks;
        let packet = match earliest.and_then(Option::take) {
            Some(packet) => packet,
            None => tokio::select! {
                Some(packet) = video.recv() => packet,
                Some(packet) = audio.recv() => packet,
                else => return Ok(()),
            },
        };
        if merged.send(packet.into()).await.is_err() {
            return Ok(());
        }
    }
}
