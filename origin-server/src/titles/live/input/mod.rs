//! A publisher's packets, whichever way they come: `remux` has ffmpeg find them where the ingest could not, and
//! `opening` plans a feed from the first of them.

mod opening;
mod remux;

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::{Notify, mpsc};
use tokio::time::timeout;
use weir_ffmpeg::feed::{self, MAX_SILENCE};
use weir_ingest::{Arrival, Stream};

pub(super) use self::opening::Opening;
use super::failure::Failure;

const QUEUE_PACKETS: usize = 16;
/// ffmpeg notices by itself when its input falls silent. This is for an input that goes on, and holds no packets.
const MAX_REMUX_SILENCE: Duration = Duration::from_secs(60);

pub(super) struct Input {
    packets: mpsc::Receiver<Arrival>,
    patience: Duration,
    pub keyframe_wanted: Arc<Notify>,
}

impl Input {
    /// The future must run for as long as the input is read.
    pub fn new(stream: Stream) -> (Self, BoxFuture<'static, Result<(), Failure>>) {
        let (from, chunks) = match stream {
            Stream::Packets { packets, keyframe_wanted } => {
                return (Self { packets, patience: MAX_SILENCE, keyframe_wanted }, async { Ok(()) }.boxed());
            }
            Stream::Pushed { format, chunks } => (feed::Input::Pipe(format), Some(chunks)),
            Stream::Pulled(url) => (feed::Input::Url(url), None),
        };
        let (sender, packets) = mpsc::channel(QUEUE_PACKETS);
        let input = Self { packets, patience: MAX_REMUX_SILENCE, keyframe_wanted: Arc::default() };
        (input, remux::run(from, chunks, sender).boxed())
    }

    /// `None` once the publisher has gone, or has been silent for too long.
    pub async fn next(&mut self) -> Option<Arrival> {
        let next = timeout(self.patience, self.packets.recv()).await.ok().flatten();
        if next.is_none() {
            self.packets.close();
        }
        next
    }
}
