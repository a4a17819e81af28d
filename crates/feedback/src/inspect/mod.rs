//! Parameters and states by name (Cen 2.2.1), for control panels, snapshots and replugging.

mod panel;

use std::fmt;

pub use panel::{Panel, PortValue};

use crate::{Block, Scope};

/// What a port gives access to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortKind {
    /// A setting, which a reset leaves alone.
    Parameter,
    /// What the block has learnt from its samples.
    State,
    /// A state that can only be read.
    Gauge,
}

/// One port at one moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Port {
    /// The names of the parts that hold it and its own, joined by dots.
    pub name: String,
    /// What it gives access to.
    pub kind: PortKind,
    /// `None` for a state that has had no sample.
    pub value: Option<f64>,
}

/// Why a port was not set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortError {
    /// No port that can be set has the name.
    Unknown,
    /// Several ports have the name.
    Ambiguous,
    /// The value is NaN.
    NotANumber,
}

impl fmt::Display for PortError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unknown => "no port that can be set has this name",
            Self::Ambiguous => "several ports have this name: name the parts that hold them",
            Self::NotANumber => "the value is not a number",
        })
    }
}

impl std::error::Error for PortError {}

/// A block whose parameters and states have names. One method lists them for both reading and writing, so reading
/// also takes `&mut self`.
///
/// ```
/// use weir_feedback::{Block, Compose, Gain, Inspect, LowPass};
///
/// let mut filter = LowPass::new(0.5).named("smooth").then(Gain(1.0).named("scale"));
/// filter.set("scale.gain", 10.0)?;
/// assert_eq!(filter.step(4.0), 20.0);
/// assert_eq!(filter.get("smooth.value"), Some(2.0));
/// # Ok::<(), weir_feedback::PortError>(())
/// ```
pub trait Inspect {
    /// Shows each port to `panel`, which may change it.
    fn expose(&mut self, panel: &mut Panel);

    /// Every port: a snapshot.
    fn ports(&mut self) -> Vec<Port> {
        Panel::visit(self, Vec::new(), None)
    }

    /// As [`Self::ports`], and attaches each [`Probe`](crate::Probe) to `scope`, under the name of the part that holds it.
    ///
    /// ```
    /// use weir_feedback::{Block, Compose, Gain, Inspect, Probe, Scope};
    ///
    /// let (mut double, scope) = (Gain(2.0).probed(Probe::default()).named("double"), Scope::new(10));
    /// double.attach(&scope);
    /// double.step(4.0);
    /// assert_eq!(scope.trace("double"), [(0.0, 8.0)]);
    /// ```
    fn attach(&mut self, scope: &Scope) -> Vec<Port> {
        Panel::visit(self, Vec::new(), Some(scope.clone()))
    }

    /// The value of the first port with this name.
    fn get(&mut self, name: &str) -> Option<f64> {
        self.ports().into_iter().find(|port| port.name == name)?.value
    }

    /// Sets the one port with this name.
    fn set(&mut self, name: &str, value: f64) -> Result<(), PortError> {
        let mut ports = self.ports();
        ports.retain(|port| port.name == name && port.kind != PortKind::Gauge);
        match ports.as_mut_slice() {
            [] => return Err(PortError::Unknown),
            [_] if value.is_nan() => return Err(PortError::NotANumber),
            [port] => port.value = Some(value),
            _ => return Err(PortError::Ambiguous),
        }
        self.restore(ports);
        Ok(())
    }

    /// Sets the ports that match `ports` in name and kind, in order where names repeat, and ignores the rest.
    fn restore(&mut self, ports: Vec<Port>) {
        Panel::visit(self, ports, None);
    }

    /// Continues from those states of `other` that this block also has. Parameters stay.
    fn take_over(&mut self, other: &mut dyn Inspect) {
        let mut states = other.ports();
        states.retain(|port| port.kind != PortKind::Parameter && port.value.is_some());
        states.iter_mut().for_each(|port| port.kind = PortKind::State);
        self.restore(states);
    }
}

impl<B: Inspect + ?Sized> Inspect for Box<B> {
    fn expose(&mut self, panel: &mut Panel) {
        (**self).expose(panel);
    }
}

/// A block with its ports under a name.
#[derive(Clone, Debug)]
pub struct Named<B> {
    /// What comes before the dot.
    pub name: &'static str,
    /// The block.
    pub block: B,
}

impl<In, B: Block<In>> Block<In> for Named<B> {
    type Out = B::Out;

    #[inline]
    fn step(&mut self, input: In) -> B::Out {
        self.block.step(input)
    }

    fn reset(&mut self) {
        self.block.reset();
    }
}

impl<B: Inspect> Inspect for Named<B> {
    fn expose(&mut self, panel: &mut Panel) {
        panel.part(self.name, &mut self.block);
    }
}

/// Implements [`Inspect`] for a block that has only parameters.
macro_rules! parameters {
    ($block:ident { $($name:literal: $field:tt),* }) => {
        impl $crate::Inspect for $block {
            fn expose(&mut self, _panel: &mut $crate::Panel) {
                $(_panel.parameter($name, &mut self.$field);)*
            }
        }
    };
}

pub(crate) use parameters;
