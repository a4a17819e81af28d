//! Writes to a WebSocket from a task of its own, so that a full socket never holds up the session.

use std::time::Duration;

use axum::extract::ws::{Message, WebSocket};
use bytes::Bytes;
use futures_util::SinkExt;
use futures_util::stream::SplitSink;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_util::task::AbortOnDropHandle;

use crate::demo::Bottleneck;
use crate::session::connection::{CONTROL_TIMEOUT, End};

/// The most messages that wait for the socket.
const MAX_MESSAGES: usize = 1024;
/// The IP, TCP and WebSocket headers of a message.
const HEADER_BYTES: usize = 56;

/// Dropping it discards what has not been written.
pub(super) struct Writer {
    /// Each message, and when to write it if that is not at once.
    queue: mpsc::Sender<(Message, Option<Instant>)>,
    bottleneck: Option<Bottleneck>,
    _task: AbortOnDropHandle<Result<(), axum::Error>>,
}

impl Writer {
    pub fn new(socket: SplitSink<WebSocket, Message>, keep_alive: Duration, bottleneck: Option<Bottleneck>) -> Self {
        let (queue, messages) = mpsc::channel(MAX_MESSAGES);
        Self { queue, bottleneck, _task: AbortOnDropHandle::new(tokio::spawn(write(socket, messages, keep_alive))) }
    }

    pub fn room(&self) -> usize {
        self.queue.capacity()
    }

    /// There must be room.
    pub fn try_send(&mut self, message: Message) -> Result<(), End> {
        let due = self.due(&message);
        self.queue.try_send((message, due)).map_err(|_| End::Gone)
    }

    pub async fn send(&mut self, message: Message) -> Result<(), End> {
        let due = self.due(&message);
        self.queue.send_timeout((message, due), CONTROL_TIMEOUT).await.map_err(|_| End::Gone)
    }

    fn due(&mut self, message: &Message) -> Option<Instant> {
        let bottleneck = self.bottleneck.as_mut()?;
        Some(bottleneck.carry_reliably(Instant::now(), message.clone().into_data().len() + HEADER_BYTES))
    }
}

async fn write(
    mut socket: SplitSink<WebSocket, Message>,
    mut messages: mpsc::Receiver<(Message, Option<Instant>)>,
    keep_alive: Duration,
) -> Result<(), axum::Error> {
    // A viewer in line has nothing to say, but its browser answers pings.
    let ping = || Some((Message::Ping(Bytes::new()), None));
    while let Some((message, due)) = timeout(keep_alive, messages.recv()).await.unwrap_or_else(|_| ping()) {
        if let Some(due) = due.filter(|&due| due > Instant::now()) {
            socket.flush().await?;
            sleep_until(due).await;
        }
        socket.feed(message).await?;
        if messages.is_empty() {
            socket.flush().await?;
        }
    }
    Ok(())
}
