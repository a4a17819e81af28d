//! Reads datagrams: notes each arrival, and hands on the media in them and what parity can rebuild.

use weir_feedback::{Block, WindowedRate};
use weir_wire::{Arrivals, Bitrate, Edge, Instant, LinkEstimate, Packet, Payload, Status};

use super::Stats;
use super::arrivals::{Arrival, ArrivalLog};
use super::packet_rate::{PacketRate, PacketRateConfig};
use super::recovery::Recovery;

/// Seconds over which the delivery rate is measured.
const DELIVERY_SPAN: f64 = 1.0;

pub(super) struct Inbox {
    log: ArrivalLog,
    recovery: Recovery,
    delivery: WindowedRate,
    packet_rate: Option<PacketRate>,
    origin: Status,
    edge: Option<Edge>,
    estimate: Option<LinkEstimate>,
    unreported_gap: bool,
    unreported_media: bool,
    /// A status packet has followed that media.
    is_media_closed: bool,
    received: u32,
    lost: u32,
    recovered: u32,
    malformed: u32,
}

impl Default for Inbox {
    fn default() -> Self {
        Self {
            log: ArrivalLog::default(),
            recovery: Recovery::default(),
            delivery: WindowedRate::new(DELIVERY_SPAN),
            packet_rate: None,
            origin: Status::default(),
            edge: None,
            estimate: None,
            unreported_gap: false,
            unreported_media: false,
            is_media_closed: false,
            received: 0,
            lost: 0,
            recovered: 0,
            malformed: 0,
        }
    }
}

impl Inbox {
    /// Packet numbers start again on a new connection.
    pub fn restart(&mut self) {
        let Self { received, lost, recovered, malformed, .. } = *self;
        *self = Self { received, lost, recovered, malformed, ..Self::default() };
    }

    /// Starts packet-rate feedback afresh, or stops it.
    pub fn restart_packet_rate(&mut self, config: Option<PacketRateConfig>) {
        self.packet_rate = config.map(PacketRate::new);
    }

    /// The datagram's own media body, and those that it rebuilds.
    pub fn accept<'a>(&mut self, now: Instant, datagram: &'a [u8]) -> (Option<&'a [u8]>, Vec<Vec<u8>>) {
        let nothing = (None, Vec::new());
        let Ok(Packet { number, stamp, payload }) = Packet::decode(datagram) else {
            self.count_malformed();
            return nothing;
        };
        let arrival = self.log.record(now, number);
        match arrival {
            Arrival::Duplicate => return nothing,
            Arrival::Late => self.lost = self.lost.saturating_sub(1),
            Arrival::Ahead(skipped) => {
                self.lost = self.lost.saturating_add(skipped);
                self.unreported_gap |= skipped > 0;
            }
        }
        self.received = self.received.saturating_add(1);
        self.delivery.step((now.as_secs(), datagram.len() as f64));
        if let Some(packet_rate) = &mut self.packet_rate {
            packet_rate.on_packet(now, number, stamp, datagram.len());
        }
        let is_status = matches!(payload, Payload::Status(_));
        self.is_media_closed |= is_status && self.unreported_media;
        self.unreported_media |= !is_status;
        match payload {
            Payload::Media(body) => {
                self.recovery.keep(number, body);
                (Some(body), Vec::new())
            }
            Payload::Parity(block, shard) => {
                let rebuilt = self.recovery.accept(number, block, shard);
                self.recovered = self.recovered.saturating_add(rebuilt.len() as u32);
                (None, rebuilt)
            }
            Payload::Status(status) if arrival != Arrival::Late => {
                (self.origin, self.edge, self.estimate) = (status, status.live, LinkEstimate::of_packet(datagram));
                nothing
            }
            Payload::Status(_) | Payload::Filler(_) => nothing,
        }
    }

    /// A live edge that has just arrived.
    pub fn take_edge(&mut self) -> Option<Edge> {
        self.edge.take()
    }

    /// An estimate that has just arrived.
    pub fn take_estimate(&mut self) -> Option<LinkEstimate> {
        self.estimate.take()
    }

    pub fn count_malformed(&mut self) {
        self.malformed = self.malformed.saturating_add(1);
    }

    pub fn report(&mut self, now: Instant) -> Arrivals {
        (self.unreported_gap, self.unreported_media, self.is_media_closed) = (false, false, false);
        self.delivery.step((now.as_secs(), 0.0));
        self.log.report()
    }

    pub fn has_unreported_gap(&self) -> bool {
        self.unreported_gap
    }

    pub fn has_unreported_media(&self) -> bool {
        self.unreported_media
    }

    /// Whether a status packet has followed media that is not reported yet, as at the end of a spell.
    pub fn has_status_after_media(&self) -> bool {
        self.is_media_closed
    }

    pub fn delivery(&self) -> Bitrate {
        Bitrate::bytes_per_sec(self.delivery.value().unwrap_or(0.0))
    }

    pub fn packet_rate(&self) -> Option<Bitrate> {
        self.packet_rate.as_ref()?.wanted()
    }

    pub fn origin(&self) -> &Status {
        &self.origin
    }

    pub fn describe(&self, stats: &mut Stats) {
        (stats.origin, stats.delivery, stats.packet_rate) = (self.origin, self.delivery(), self.packet_rate());
        (stats.packets_received, stats.packets_lost) = (self.received, self.lost);
        (stats.packets_recovered, stats.malformed) = (self.recovered, self.malformed);
    }
}
