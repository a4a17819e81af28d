//! Decodes one track's packets.

use std::time::{Duration, Instant};

use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc::{Receiver, Sender};
use tokio::time::timeout;
use tracing_mutex::parkinglot::Mutex;
use weir_ffmpeg::feed::{Output, Pipeline};
use weir_ffmpeg::{Result, nut};

use super::queue::{self, Progress};

/// A decoder that has given nothing for this long has no backlog, so an absence can be filled without losing anything.
const IDLE: Duration = Duration::from_millis(100);
const FILL_INTERVAL: Duration = Duration::from_millis(20);

/// Runs until the queue ends or nobody takes what is `decoded`. Each change of codec has a decoder of its own.
pub(super) async fn run(
    mut packets: queue::Reader,
    start: impl Fn() -> Result<Pipeline<Output>>,
    decoded: Sender<nut::Packet>,
) -> Result<()> {
    let mut next = packets.next().await;
    while let Some(codec) = next.as_ref().map(|packet| packet.codec.clone()) {
        let Pipeline { mut stdin, outputs, process } = start()?;
        let writing = async {
            let mut is_open = stdin.write_all(&nut::header(&codec)).await.is_ok();
            while let Some(packet) = next.take_if(|packet| is_open && packet.codec == codec) {
                is_open = stdin.write_all(&nut::frame(&packet)).await.is_ok();
                next = packets.next().await;
            }
            drop(stdin);
            Ok(())
        };
        let reading = async {
            let mut reader = outputs.open().await?;
            while let Some(packet) = reader.next().await?
                && decoded.send(packet).await.is_ok()
            {}
            Ok(())
        };
        tokio::select! {
            biased;
            () = decoded.closed() => break,
            outcome = Box::pin(async { tokio::try_join!(writing, reading, process.end()) }) => drop(outcome?),
        }
    }
    Ok(())
}

pub(super) enum Raw {
    Decoded(nut::Packet),
    /// There will be nothing for the time before this many seconds.
    Absent(f64),
}

/// The next from a decoder, or else word of how long its track has been absent. `None` at the end.
pub(super) async fn next(
    decoded: &mut Receiver<nut::Packet>,
    progress: &Mutex<Progress>,
    heard: &mut Instant,
) -> Option<Raw> {
    match timeout(IDLE.saturating_sub(heard.elapsed()).max(FILL_INTERVAL), decoded.recv()).await {
        Ok(packet) => {
            *heard = Instant::now();
            packet.map(Raw::Decoded)
        }
        Err(_) => Some(Raw::Absent(progress.lock().absent_until)),
    }
}
