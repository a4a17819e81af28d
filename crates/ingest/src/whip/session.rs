//! The task of one publisher: it drives a [`Connection`] with the port and the clock, and publishes what that gives.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{Notify, mpsc};
use tokio::time::sleep_until;
use tokio_util::sync::CancellationToken;

use super::connection::{Connection, End, Step};
use super::port::{Datagram, Port};
use crate::push::publish;
use crate::{Arrival, Claim, Stream};

pub(super) struct Session {
    pub port: Arc<Port>,
    pub datagrams: mpsc::Receiver<Datagram>,
    /// Cancelled to end the session, and when it has ended.
    pub ended: CancellationToken,
}

impl Session {
    pub async fn run(mut self, mut connection: Connection, claim: Box<dyn Claim>) {
        let (ended, keyframe_wanted, name) = (self.ended.clone(), Arc::new(Notify::new()), claim.name().to_owned());
        let _ending = ended.clone().drop_guard();
        let (sender, stream) = Stream::of_packets(keyframe_wanted.clone());
        let relaying = async move {
            let end = tokio::select! {
                Err(end) = self.relay(&mut connection, &sender, &keyframe_wanted) => end,
                () = sender.closed() => End::Closed,
                () = ended.cancelled() => End::Closed,
            };
            if !matches!(end, End::Closed) {
                tracing::warn!("{name}: {end}");
            }
            connection.close().for_each(|transmit| self.port.send(transmit.destination, &transmit.contents));
        };
        tokio::join!(relaying, publish(claim, stream));
    }

    async fn relay(
        &mut self,
        connection: &mut Connection,
        sender: &mpsc::Sender<Arrival>,
        keyframe_wanted: &Notify,
    ) -> Result<(), End> {
        loop {
            match connection.poll()? {
                Step::Send(transmit) => self.port.send(transmit.destination, &transmit.contents),
                Step::Publish(arrival) => sender.send(arrival).await.map_err(|_| End::Closed)?,
                // Datagrams come before the clock, so that none is given up for lost while it is in the queue.
                Step::Wait(until) => tokio::select! {
                    biased;
                    () = keyframe_wanted.notified() => connection.want_keyframe(),
                    datagram = self.datagrams.recv() => connection.handle_datagram(&datagram.ok_or(End::Closed)?)?,
                    () = sleep_until(until.into()) => connection.handle_timeout(Instant::now())?,
                },
            }
        }
    }
}
