//! Named signals from inside a running loop, for a display or a file (Cen 3.4.1).

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::{Block, Inspect, MAX_HISTORY, Panel};

/// The most names in a scope. A probe with a further name records nothing.
pub const MAX_CHANNELS: usize = 256;

/// Keeps the latest samples of each of its probes. Clones share them, across threads too.
///
/// ```
/// use weir_feedback::{Block, Compose, Gain, Integrator, Scope};
///
/// let scope = Scope::new(1000);
/// let mut meter = Integrator::new().probed(scope.probe("bytes")).then(Gain(8.0));
/// for (now, bytes) in [(0.1, 100.0), (0.2, 50.0)] {
///     scope.set_time(now);
///     meter.step(bytes);
/// }
/// assert_eq!(scope.trace("bytes"), [(0.1, 100.0), (0.2, 150.0)]);
/// ```
#[derive(Clone, Debug)]
pub struct Scope(Arc<Mutex<Screen>>);

#[derive(Debug)]
struct Screen {
    depth: usize,
    now: f64,
    channels: Vec<Channel>,
}

#[derive(Debug)]
struct Channel {
    name: String,
    samples: VecDeque<(f64, f64)>,
}

impl Scope {
    /// Keeps `depth` samples a name, from 1 to [`MAX_HISTORY`], and drops the oldest.
    pub fn new(depth: usize) -> Self {
        Self(Arc::new(Mutex::new(Screen { depth: depth.clamp(1, MAX_HISTORY), now: 0.0, channels: Vec::new() })))
    }

    /// A probe that records under `name`. Probes with one name share a trace.
    pub fn probe(&self, name: &str) -> Probe {
        let channels = &mut self.screen().channels;
        let at = channels.iter().position(|channel| channel.name == name).unwrap_or(channels.len());
        if at == MAX_CHANNELS {
            return Probe::default();
        }
        if at == channels.len() {
            channels.push(Channel { name: name.into(), samples: VecDeque::new() });
        }
        Probe(Some((self.clone(), at)))
    }

    /// Sets the time that later samples are recorded at.
    pub fn set_time(&self, now: f64) {
        self.screen().now = now;
    }

    /// The probes' names, in the order they were made.
    pub fn names(&self) -> Vec<String> {
        self.screen().channels.iter().map(|channel| channel.name.clone()).collect()
    }

    /// The `(time, value)` samples of one name, oldest first.
    pub fn trace(&self, name: &str) -> Vec<(f64, f64)> {
        self.read(name, |samples| samples.iter().copied().collect())
    }

    /// As [`trace`](Self::trace), and forgets them, so that a display gets each sample once.
    pub fn drain(&self, name: &str) -> Vec<(f64, f64)> {
        self.read(name, |samples| samples.drain(..).collect())
    }

    fn read<T: Default>(&self, name: &str, read: impl FnOnce(&mut VecDeque<(f64, f64)>) -> T) -> T {
        let channels = &mut self.screen().channels;
        channels.iter_mut().find(|channel| channel.name == name).map_or_else(T::default, |at| read(&mut at.samples))
    }

    fn screen(&self) -> MutexGuard<'_, Screen> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Passes each sample on, and shows it to a [`Scope`]. The default probe has no scope, and costs one branch.
#[derive(Clone, Debug, Default)]
pub struct Probe(Option<(Scope, usize)>);

impl Probe {
    /// Records a value from outside any block.
    pub fn record(&self, value: f64) {
        let Some((scope, at)) = &self.0 else { return };
        let Screen { depth, now, channels } = &mut *scope.screen();
        let samples = &mut channels[*at].samples;
        if samples.len() == *depth {
            samples.pop_front();
        }
        samples.push_back((*now, value));
    }
}

impl Block for Probe {
    type Out = f64;

    #[inline]
    fn step(&mut self, input: f64) -> f64 {
        if self.0.is_some() {
            self.record(input);
        }
        input
    }

    /// The trace stays, so that it shows what the reset did.
    fn reset(&mut self) {}
}

impl Inspect for Probe {
    fn expose(&mut self, panel: &mut Panel) {
        if let Some(attached) = panel.probe() {
            *self = attached;
        }
    }
}
