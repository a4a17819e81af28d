//! Decides what is encoded when. `awaited` makes what lies just ahead of viewers. Whenever that is idle, `spare`
//! finishes whole titles, those being watched first. Both store their work through `stretch`.

mod awaited;
mod finish;
mod spare;
mod stretch;

use std::sync::Arc;

use tokio::sync::watch;

pub(super) use self::spare::finish_all;
use crate::Library;

/// Whether a run may go on. It is looked at between fragments.
type Leave = watch::Receiver<bool>;

pub(super) async fn run(library: Arc<Library>) {
    let (calm, leave) = watch::channel(true);
    tokio::join!(
        awaited::run(&library.store.demands, calm),
        spare::survey(&library, leave.clone()),
        spare::run(&library, leave)
    );
}
