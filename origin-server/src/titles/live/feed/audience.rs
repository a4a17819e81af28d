//! Those who wait for a feed's next frame.
//!
//! Waking a task on another thread takes a system call. So each thread that serves viewers is woken once for a frame,
//! and wakes its own.

use std::sync::{Arc, Weak};
use std::thread::{self, ThreadId};

use tokio::sync::Notify;
use tokio_util::task::AbortOnDropHandle;
use tracing_mutex::parkinglot::Mutex;

use super::view::SharedAnswers;
use crate::runtime::serves_viewers;

#[derive(Default)]
pub(super) struct Audience {
    relays: Vec<Relay>,
    /// Those on the main runtime.
    others: Readers,
}

struct Relay {
    thread: ThreadId,
    news: Arc<Notify>,
    readers: Arc<Mutex<Readers>>,
    answers: SharedAnswers,
    _task: AbortOnDropHandle<()>,
}

#[derive(Default)]
struct Readers(Vec<Weak<Notify>>);

impl Audience {
    /// Calls `wake` after each change, for as long as anyone else holds it.
    pub fn add(&mut self, wake: &Arc<Notify>) {
        match self.relay() {
            Some(relay) => relay.readers.lock().add(wake),
            None => self.others.add(wake),
        }
    }

    /// What this thread's viewers share. A task of the main runtime has no thread of its own, and shares nothing.
    pub fn answers(&mut self) -> SharedAnswers {
        self.relay().map(|relay| relay.answers.clone()).unwrap_or_default()
    }

    fn relay(&mut self) -> Option<&Relay> {
        let is_own = |relay: &&Relay| relay.thread == thread::current().id();
        if serves_viewers() && !self.relays.iter().any(|relay| is_own(&relay)) {
            self.relays.push(Relay::start());
        }
        self.relays.iter().find(is_own)
    }

    pub fn wake(&mut self) {
        self.relays.iter().for_each(|relay| relay.news.notify_one());
        self.others.wake();
    }

    pub fn is_empty(&self) -> bool {
        self.others.is_empty() && self.relays.iter().all(|relay| relay.readers.lock().is_empty())
    }
}

impl Relay {
    fn start() -> Self {
        let (news, readers) = (Arc::<Notify>::default(), Arc::<Mutex<Readers>>::default());
        let (awaited, woken) = (news.clone(), readers.clone());
        let task = tokio::spawn(async move {
            loop {
                awaited.notified().await;
                woken.lock().wake();
            }
        });
        Self {
            thread: thread::current().id(),
            news,
            readers,
            answers: Arc::default(),
            _task: AbortOnDropHandle::new(task),
        }
    }
}

impl Readers {
    fn add(&mut self, wake: &Arc<Notify>) {
        self.0.retain(|reader| reader.strong_count() > 0);
        self.0.push(Arc::downgrade(wake));
    }

    fn wake(&mut self) {
        self.0.retain(|reader| reader.upgrade().inspect(|wake| wake.notify_one()).is_some());
    }

    fn is_empty(&self) -> bool {
        self.0.iter().all(|reader| reader.strong_count() == 0)
    }
}
