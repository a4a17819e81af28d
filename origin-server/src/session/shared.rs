//! What all connections share, over UDP and TCP.

use std::net::SocketAddr;
use std::sync::Arc;

use weir_engine::Config;
use weir_engine::service::Limits;

use super::Visit;
use super::log_limit::LogLimit;
use crate::access::Access;
use crate::admission::{Addresses, Drain, Gate, Slot};
use crate::config::{ConnectionLimits, Reach};
use crate::demo::{Bottleneck, Demo};
use crate::metrics::Metrics;
use crate::titles::Catalog;
use crate::tls::Certificates;

/// Connections beyond the permits and the line: those still being opened, or being told why not.
const SPARE_CONNECTIONS: usize = 1024;

static REFUSALS: LogLimit = LogLimit::new();

pub(crate) struct Shared {
    pub catalog: Catalog,
    pub config: Config,
    pub limits: Limits,
    pub connections: ConnectionLimits,
    pub gate: Arc<Gate>,
    pub addresses: Arc<Addresses>,
    pub drain: Drain,
    pub certificates: Certificates,
    pub access: Access,
    pub reach: Reach,
    pub metrics: Metrics,
    pub demo: Option<Arc<Demo>>,
}

impl Shared {
    /// The most sessions' connections of one kind.
    pub fn max_connections(&self) -> usize {
        self.limits.viewers + self.limits.line + SPARE_CONNECTIONS
    }

    /// The link that a viewer of `--demo` has squeezed.
    pub fn bottleneck(&self, visit: &Visit) -> Option<Bottleneck> {
        self.demo.as_ref()?.bottleneck(&visit.target)
    }

    /// Counts a connection against its address, or else notes its refusal.
    pub fn slot_for(&self, peer: SocketAddr) -> Option<Slot> {
        let slot = self.addresses.take(peer.ip());
        if slot.is_none() {
            self.note_refusal(peer, "per-address", "its address has all that --max-per-address allows");
        }
        slot
    }

    /// For a connection or a request that is turned away before any session.
    pub fn note_refusal(&self, peer: SocketAddr, reason: &'static str, why: &str) {
        self.metrics.count_refusal(reason);
        REFUSALS.warn(peer, reason, format_args!("refused a client: {why}"));
    }
}
