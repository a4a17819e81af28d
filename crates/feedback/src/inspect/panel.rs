//! One walk over a block's ports, which reads them all and writes some.

use crate::{Inspect, Port, PortKind, Probe, Scope};

/// A field that a port can hold.
pub trait PortValue {
    /// Its number, if it has one.
    fn read(&self) -> Option<f64>;

    /// Takes the nearest value that it can hold.
    fn write(&mut self, value: Option<f64>);
}

impl PortValue for Option<f64> {
    fn read(&self) -> Option<f64> {
        *self
    }

    fn write(&mut self, value: Option<f64>) {
        *self = value;
    }
}

macro_rules! port_value {
    ($($type:ty, $read:expr, $write:expr;)*) => {$(
        impl PortValue for $type {
            fn read(&self) -> Option<f64> {
                Some(*self).map($read)
            }

            fn write(&mut self, value: Option<f64>) {
                *self = value.map_or(*self, $write);
            }
        }
    )*};
}

port_value! {
    f64, f64::from, f64::from;
    usize, |count| count as f64, |value| value as usize;
    bool, f64::from, |value| value != 0.0;
}

/// What a block shows its ports to, in [`Inspect::expose`].
#[derive(Debug)]
pub struct Panel {
    prefix: String,
    read: Vec<Port>,
    to_write: Vec<Port>,
    /// What probes are to be attached to.
    scope: Option<Scope>,
}

impl Panel {
    pub(super) fn visit(block: &mut (impl Inspect + ?Sized), to_write: Vec<Port>, scope: Option<Scope>) -> Vec<Port> {
        let mut panel = Self { prefix: String::new(), read: Vec::new(), to_write, scope };
        block.expose(&mut panel);
        panel.read
    }

    /// A setting.
    pub fn parameter(&mut self, name: &str, field: &mut impl PortValue) {
        self.field(name, PortKind::Parameter, field);
    }

    /// A state that is one field.
    pub fn state(&mut self, name: &str, field: &mut impl PortValue) {
        self.field(name, PortKind::State, field);
    }

    /// A state that sums up a history. Gives a value if the block is to start again from it.
    pub fn summary(&mut self, name: &str, value: Option<f64>) -> Option<f64> {
        self.port(name, PortKind::State, value)?.value
    }

    /// A state that can only be read.
    pub fn gauge(&mut self, name: &str, value: Option<f64>) {
        self.port(name, PortKind::Gauge, value);
    }

    /// The ports of an inner block, under `name`.
    pub fn part(&mut self, name: &str, block: &mut impl Inspect) {
        let outer = self.prefix.len();
        self.prefix.extend([name, "."]);
        block.expose(self);
        self.prefix.truncate(outer);
    }

    /// A probe with the name of the part that is being walked, if there is a scope to attach it to.
    pub(crate) fn probe(&self) -> Option<Probe> {
        Some(self.scope.as_ref()?.probe(self.prefix.strip_suffix('.').unwrap_or_default()))
    }

    fn field(&mut self, name: &str, kind: PortKind, field: &mut impl PortValue) {
        if let Some(port) = self.port(name, kind, field.read()) {
            field.write(port.value);
        }
    }

    /// Notes a port, and gives what is to be written to it.
    fn port(&mut self, name: &str, kind: PortKind, value: Option<f64>) -> Option<Port> {
        let name = [&self.prefix, name].concat();
        let write = self.to_write.iter().position(|port| port.kind == kind && port.name == name);
        self.read.push(Port { name, kind, value });
        write.map(|at| self.to_write.remove(at))
    }
}
