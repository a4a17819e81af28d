//! For how long a thread of a runtime has had no rest, which is how a session learns that processor time is short.

use std::cell::Cell;
use std::time::{Duration, Instant};

use tokio::runtime::Builder;
use weir_wire::Span;

use crate::clock::span;

/// A shorter wait for events is no rest: they were there already.
const MIN_REST: Duration = Duration::from_micros(200);

thread_local! {
    static PARKED_AT: Cell<Option<Instant>> = const { Cell::new(None) };
    static RESTED_AT: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Has each thread of a runtime note its rests.
pub(crate) fn watch_rests(runtime: &mut Builder) -> &mut Builder {
    runtime.on_thread_park(|| PARKED_AT.set(Some(Instant::now()))).on_thread_unpark(|| {
        let now = Instant::now();
        if PARKED_AT.get().is_some_and(|parked| now - parked >= MIN_REST) {
            RESTED_AT.set(Some(now));
        }
    })
}

/// The time since this thread's last rest; zero if its rests are not watched.
pub(super) fn time_without_rest() -> Span {
    RESTED_AT.get().map_or(Span::ZERO, |rested| span(rested.elapsed()))
}
