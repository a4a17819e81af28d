//! Lets a publisher that dials again take its name back from its own dead connection, whatever the protocols.
//!
//! A link that dies tells nobody, so a connection counts as dead once it has been silent for `MIN_SILENCE`, or for
//! twice the gap between its last two packets if that is longer. Pulls never come this way, and so keep their names.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, timeout, timeout_at};
use tokio_util::sync::{CancellationToken, DropGuard};
use tracing_mutex::parkinglot::Mutex;

use crate::{Claim, Stream};

const MIN_SILENCE: Duration = Duration::from_secs(1);
/// An encoder fills its look-ahead before it sends anything.
const FIRST_SILENCE: Duration = Duration::from_secs(3);
/// The longest that a newcomer waits for a connection to prove dead, and again for its publishing to be wound up.
const PATIENCE: Duration = Duration::from_millis(1500);

/// The pushes that hold names.
#[derive(Default)]
pub(crate) struct Holders(Mutex<HashMap<String, Weak<Holder>>>);

struct Holder {
    /// When the connection will count as dead. `None` while it is the origin that holds it up.
    deadline: watch::Sender<Option<Instant>>,
    displaced: CancellationToken,
    released: CancellationToken,
}

impl Holders {
    /// Ends the publishing on `name` if its connection is dead.
    pub async fn displace_dead(&self, name: &str) {
        let Some(holder) = self.0.lock().get(name).and_then(Weak::upgrade) else { return };
        let mut deadlines = holder.deadline.subscribe();
        let deadline = *deadlines.borrow_and_update();
        if let Some(deadline) = deadline.filter(|deadline| *deadline < Instant::now() + PATIENCE)
            && timeout_at(deadline, holder.released.run_until_cancelled(deadlines.changed())).await.is_err()
        {
            holder.displaced.cancel();
            let _ = timeout(PATIENCE, holder.released.cancelled()).await;
        }
    }

    /// The same claim, but one that can be displaced.
    pub fn watch(&self, claim: Box<dyn Claim>) -> Box<dyn Claim> {
        let deadline = watch::Sender::new(Some(Instant::now() + FIRST_SILENCE));
        let holder = Arc::new(Holder { deadline, displaced: Default::default(), released: Default::default() });
        let mut holders = self.0.lock();
        holders.retain(|_, holder| holder.strong_count() > 0);
        holders.insert(claim.name().into(), Arc::downgrade(&holder));
        Box::new(Watched { claim, _release: holder.released.clone().drop_guard(), holder })
    }
}

struct Watched {
    claim: Box<dyn Claim>,
    holder: Arc<Holder>,
    /// Dropped after `claim`, so that the name is free by then.
    _release: DropGuard,
}

#[async_trait]
impl Claim for Watched {
    fn name(&self) -> &str {
        self.claim.name()
    }

    async fn publish(&self, stream: Stream) -> Result<(), String> {
        match stream {
            Stream::Packets { packets, keyframe_wanted } => {
                self.relay(packets, |packets| Stream::Packets { packets, keyframe_wanted }).await
            }
            Stream::Pushed { format, chunks } => self.relay(chunks, |chunks| Stream::Pushed { format, chunks }).await,
            Stream::Pulled(_) => self.claim.publish(stream).await,
        }
    }
}

impl Watched {
    /// Being displaced closes both channels, which ends the publishing and the connection.
    async fn relay<T>(
        &self,
        mut from: mpsc::Receiver<T>,
        stream: impl FnOnce(mpsc::Receiver<T>) -> Stream,
    ) -> Result<(), String> {
        let (to, receiver) = mpsc::channel(from.max_capacity());
        let relaying = self.holder.displaced.run_until_cancelled(async move {
            let mut last = Instant::now();
            while let Some(item) = crate::host::next_for(&to, &mut from).await {
                let gap = last.elapsed();
                self.holder.deadline.send_replace(None);
                let _ = to.send(item).await;
                last = Instant::now();
                self.holder.deadline.send_replace(Some(last + MIN_SILENCE.max(2 * gap)));
            }
        });
        let (relayed, outcome) = tokio::join!(relaying, self.claim.publish(stream(receiver)));
        relayed.map_or(Err("its connection fell silent, and a new one takes over".into()), |()| outcome)
    }
}
