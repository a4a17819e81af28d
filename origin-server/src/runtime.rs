//! The main runtime, which does all but serve WebTransport.

use std::cell::OnceCell;

use tokio::runtime::{Builder, Handle, Runtime};

use crate::admission::watch_rests;
use crate::{Error, Result};

thread_local! {
    static MAIN: OnceCell<Handle> = const { OnceCell::new() };
}

/// The runtime to run a [`Cli`](crate::Cli) on. On another, viewers on WebSockets never give way to one another.
pub fn runtime() -> Result<Runtime> {
    watch_rests(&mut Builder::new_multi_thread()).enable_all().build().map_err(Error::System)
}

/// Has a thread that serves viewers leave its other work to `main`.
pub(crate) fn leave_work_to(main: Handle) {
    MAIN.with(|cell| drop(cell.set(main)));
}

/// Whether this is such a thread.
pub(crate) fn serves_viewers() -> bool {
    MAIN.with(|main| main.get().is_some())
}

/// Where work that a viewer sets off is to run, such as a read or an encoder, so that it holds up no other viewer.
pub(crate) fn background() -> Handle {
    MAIN.with(|main| main.get().cloned()).unwrap_or_else(Handle::current)
}
