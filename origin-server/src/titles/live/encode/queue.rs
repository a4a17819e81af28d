//! The packets of one track that wait for a decoder. Raw media is large, so a backlog waits here, undecoded.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tracing_mutex::parkinglot::Mutex;
use weir_media::packet::Packet;

const MAX_PACKETS: usize = 256;
const MAX_BYTES: usize = 64 << 20;

/// How far a track has come. Times are seconds on the timeline.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    /// The latest packet.
    pub queued: f64,
    /// When the newest one reached the origin.
    pub arrived: Instant,
    /// The publisher has sent nothing for the time before this, and will not.
    pub absent_until: f64,
}

pub(super) struct Writer {
    packets: mpsc::Sender<(Packet, OwnedSemaphorePermit)>,
    room: Arc<Semaphore>,
    progress: Arc<Mutex<Progress>>,
}

pub(super) struct Reader {
    packets: mpsc::Receiver<(Packet, OwnedSemaphorePermit)>,
    pub progress: Arc<Mutex<Progress>>,
}

pub(super) fn new() -> (Writer, Reader) {
    let progress = Arc::new(Mutex::new(Progress { queued: 0.0, arrived: Instant::now(), absent_until: 0.0 }));
    let (sender, packets) = mpsc::channel(MAX_PACKETS);
    let room = Arc::new(Semaphore::new(MAX_BYTES));
    (Writer { packets: sender, room, progress: progress.clone() }, Reader { packets, progress })
}

impl Writer {
    pub fn has_room_for(&self, packet: &Packet) -> bool {
        self.packets.capacity() > 0 && self.room.available_permits() >= packet.data.len()
    }

    /// Waits for room. A decoder that has gone is not reported here, since it reports itself.
    pub async fn send(&self, packet: Packet, arrived: Instant) {
        {
            let mut progress = self.progress.lock();
            (progress.queued, progress.arrived) = (progress.queued.max(packet.time.as_secs()), arrived);
        }
        if let Ok(room) = self.room.clone().acquire_many_owned(packet.data.len().min(MAX_BYTES) as u32).await {
            let _ = self.packets.send((packet, room)).await;
        }
    }

    pub fn note_absence(&self, until: f64) {
        let mut progress = self.progress.lock();
        (progress.absent_until, progress.arrived) = (until, Instant::now());
    }
}

impl Reader {
    pub async fn next(&mut self) -> Option<Packet> {
        Some(self.packets.recv().await?.0)
    }
}
