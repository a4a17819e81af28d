//! Has a thread empty its socket each time that it turns to it.
//!
//! Quinn reads for 50 µs, and then waits behind every other task. In a crowd that is not enough: acknowledgements queue in
//! the socket for hundreds of milliseconds, and each session takes that for a queue on its own link. Read promptly, they
//! have their true times, and a busy thread answers several at once.

use std::future::poll_fn;
use std::io;
use std::net::UdpSocket;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Instant;

use futures_util::future::BoxFuture;
use futures_util::task::AtomicWaker;
use wtransport::quinn::{AsyncTimer, AsyncUdpSocket, Runtime, TokioRuntime};

/// The most of quinn's turns in a row, so that a flood cannot stop the sessions.
const MAX_TURNS: usize = 32;

/// Tokio, for one endpoint. Its first task is the one that reads the socket.
#[derive(Debug, Default)]
pub(super) struct EagerReader {
    has_reader: AtomicBool,
}

impl Runtime for EagerReader {
    fn spawn(&self, task: BoxFuture<'static, ()>) {
        let is_reader = !self.has_reader.swap(true, SeqCst);
        TokioRuntime.spawn(if is_reader { Box::pin(without_yielding(task)) } else { task });
    }

    fn new_timer(&self, deadline: Instant) -> Pin<Box<dyn AsyncTimer>> {
        TokioRuntime.new_timer(deadline)
    }

    fn wrap_udp_socket(&self, socket: UdpSocket) -> io::Result<Arc<dyn AsyncUdpSocket>> {
        TokioRuntime.wrap_udp_socket(socket)
    }

    fn now(&self) -> Instant {
        TokioRuntime.now()
    }
}

/// Passes a wake-up on, and remembers it.
#[derive(Default)]
struct Alarm {
    has_rung: AtomicBool,
    outer: AtomicWaker,
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.has_rung.store(true, SeqCst);
        self.outer.wake();
    }
}

/// Polls `task` again at once when it has woken itself, as it does to yield.
async fn without_yielding(mut task: BoxFuture<'static, ()>) {
    let alarm = Arc::new(Alarm::default());
    let waker = Waker::from(alarm.clone());
    poll_fn(|outer| {
        // The task's own wake-ups are not passed on, or it would be polled once more for nothing.
        alarm.outer.take();
        for _ in 0..MAX_TURNS {
            alarm.has_rung.store(false, SeqCst);
            if task.as_mut().poll(&mut Context::from_waker(&waker)).is_ready() {
                return Poll::Ready(());
            }
            if !alarm.has_rung.load(SeqCst) {
                break;
            }
        }
        alarm.outer.register(outer.waker());
        if alarm.has_rung.load(SeqCst) {
            outer.waker().wake_by_ref();
        }
        Poll::Pending
    })
    .await
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;
    use std::sync::atomic::AtomicUsize;

    use wtransport::quinn::{Endpoint, EndpointConfig};

    use super::*;
    use crate::session::bind_udp;

    #[tokio::test]
    async fn a_task_that_always_yields_gets_so_many_turns_in_a_row_and_no_more() {
        let turns = Arc::new(AtomicUsize::new(0));
        let counted = turns.clone();
        EagerReader::default().spawn(Box::pin(poll_fn(move |context| {
            counted.fetch_add(1, SeqCst);
            context.waker().wake_by_ref();
            Poll::Pending
        })));
        assert_eq!(tokio::spawn(async move { turns.load(SeqCst) }).await.unwrap(), MAX_TURNS);
    }

    #[tokio::test]
    async fn an_endpoint_spawns_its_reader_before_any_connection() {
        let (runtime, socket) = (Arc::new(EagerReader::default()), bind_udp((Ipv4Addr::LOCALHOST, 0).into()).unwrap());
        let _endpoint = Endpoint::new(EndpointConfig::default(), None, socket, runtime.clone()).unwrap();
        assert!(runtime.has_reader.load(SeqCst));
    }
}
