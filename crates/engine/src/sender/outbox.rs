//! Numbers packets, groups them into parity blocks, and resends what was lost.
//!
//! Each method that sends writes one datagram to `out`, which must be empty.

use std::collections::VecDeque;
use std::ops::Range;

use weir_feedback::{Block as _, LowPass};
use weir_wire::{Arrivals, Block, Instant, MAX_BLOCK_PACKETS, Packet, Payload, Span, Stamp};

use super::SenderStats;
use super::history::{BlockRole, FeedbackSummary, SentPacket, SentPacketHistory};
use super::schedule::MediaPayload;
use crate::Config;
use crate::fec::{self, Redundancy, shard};
use crate::rate::Signal;
use crate::tuning::AfecConfig;

/// A block closes at this many media packets or at this age. Parity follows only then, so the age adds to the delay of
/// a repair.
const BLOCK_PACKETS: u8 = 20;
const BLOCK_AGE: Span = Span::millis(70);
/// The most lost packets that wait to be resent. The oldest give way.
const MAX_REPAIRS: usize = 4096;
/// The weight of one packet in the reported redundancy.
const REDUNDANCY_GAIN: f64 = 1.0 / 128.0;
/// The time from a loss until the player reports it, beyond a round trip.
const DETECTION_DELAY: Span = Span::millis(40);
/// A packet needs no parity if there is time for this many resends.
const RESENDS: f64 = 2.0;

/// `RESENDS · (RTT + DETECTION_DELAY)`: a packet that leaves this long before its deadline needs no parity.
pub(super) fn time_to_resend(rtt: Span) -> Span {
    (rtt + DETECTION_DELAY) * RESENDS
}

struct OpenBlock {
    since: Instant,
    data: u8,
}

pub(super) struct Outbox {
    history: SentPacketHistory,
    policy: Option<Box<dyn Redundancy>>,
    block: Option<OpenBlock>,
    parity: VecDeque<(Block, Vec<u8>)>,
    resend: bool,
    repairs: VecDeque<MediaPayload>,
    /// When the newest packet was sent, if it was media or parity.
    tail: Option<Instant>,
    parity_share: LowPass,
    blocks: u32,
    blocks_recovered: u32,
    counts: SenderStats,
}

impl Outbox {
    pub fn new(config: &Config, afec: AfecConfig) -> Self {
        Self {
            history: SentPacketHistory::default(),
            policy: fec::tuned_policy(config, afec),
            block: None,
            parity: VecDeque::new(),
            resend: config.resend,
            repairs: VecDeque::new(),
            tail: None,
            parity_share: LowPass::new(REDUNDANCY_GAIN),
            blocks: 0,
            blocks_recovered: 0,
            counts: SenderStats::default(),
        }
    }

    pub fn handle(&mut self, now: Instant, signal: &Signal) {
        if let Some(policy) = &mut self.policy {
            policy.handle(now, signal);
        }
    }

    /// Sends a packet that is never resent. Blocks must stay unbroken: see [`Self::is_between_blocks`].
    pub fn send_plain(&mut self, now: Instant, payload: Payload, out: &mut Vec<u8>) {
        self.counts.filler_sent += u32::from(matches!(payload, Payload::Filler(_)));
        self.tail = None;
        self.encode(now, payload, out);
        self.record(SentPacket { sent: now, payload: None, role: BlockRole::Plain }, out);
    }

    pub fn send_media(&mut self, now: Instant, payload: MediaPayload, resend_in_time: bool, out: &mut Vec<u8>) {
        let mut role = BlockRole::Plain;
        if let Some(block) = &mut self.block {
            block.data += 1;
        } else if self.policy.as_ref().is_some_and(|policy| policy.protects(resend_in_time && self.resend)) {
            self.block = Some(OpenBlock { since: now, data: 1 });
            role = BlockRole::Opens;
        }
        self.encode(now, Payload::Media(&[]), out);
        payload.append_body_to(out);
        self.record(SentPacket { sent: now, payload: Some(payload), role }, out);
        self.parity_share.step(0.0);
        self.tail = Some(now);
    }

    /// Closes the open block if it is due, and sends the next of its parity packets if there is one.
    pub fn send_parity(&mut self, now: Instant, out: &mut Vec<u8>) -> bool {
        if self.block.as_ref().is_some_and(|block| block.data >= BLOCK_PACKETS || now >= block.since + BLOCK_AGE) {
            self.close_block(now);
        }
        let Some((block, shard)) = self.parity.pop_front() else { return false };
        self.counts.parity_sent += 1;
        self.parity_share.step(1.0);
        self.send_plain(now, Payload::Parity(block, &shard), out);
        self.tail = Some(now);
        true
    }

    /// Resends the oldest lost packet that is still `wanted`, if there is one.
    pub fn send_repair(&mut self, now: Instant, wanted: impl Fn(&MediaPayload) -> bool, out: &mut Vec<u8>) -> bool {
        let Some(payload) = std::iter::from_fn(|| self.repairs.pop_front()).find(wanted) else { return false };
        self.counts.packets_resent += 1;
        self.send_media(now, payload, true, out);
        true
    }

    pub fn close_block(&mut self, now: Instant) {
        let (Some(OpenBlock { data, .. }), Some(policy)) = (self.block.take(), &mut self.policy) else { return };
        let wanted = policy.parity(now, data).min(MAX_BLOCK_PACKETS);
        let mut entries: Vec<_> = self.history.newest(data.into()).collect();
        let protect = || {
            let bodies: Vec<_> = entries.iter().flat_map(|entry| &entry.payload).map(MediaPayload::body).collect();
            shard::protect(&bodies.iter().map(Vec::as_slice).collect::<Vec<_>>(), wanted.into())
        };
        let shards = (wanted > 0).then(protect).flatten().unwrap_or_default();
        let parity = shards.len() as u8;
        if let Some(first) = entries.first_mut() {
            first.role = BlockRole::Leads { data, parity };
        }
        self.parity.extend((0..).zip(shards).map(|(index, shard)| (Block { data, parity, index }, shard)));
    }

    pub fn block_deadline(&self) -> Option<Instant> {
        self.block.as_ref().map(|block| block.since + BLOCK_AGE)
    }

    pub fn is_between_blocks(&self) -> bool {
        self.block.is_none() && self.parity.is_empty()
    }

    /// When the newest media or parity packet was sent, if no later packet has gone that would reveal its loss.
    pub fn unprobed_tail(&self) -> Option<Instant> {
        self.tail
    }

    /// Whether so many packets are unreported that no more can be kept track of.
    pub fn is_full(&self) -> bool {
        self.history.is_full()
    }

    /// Whether at least `count` packets have been sent.
    pub fn has_sent(&self, count: u32) -> bool {
        count <= self.history.next_number()
    }

    /// Queues what the player lacks, and gives the counts.
    pub fn settle(&mut self, now: Instant, arrivals: &Arrivals, rtt: Span) -> FeedbackSummary {
        let mut summary = self.history.settle(arrivals, rtt);
        self.counts.packets_lost = self.counts.packets_lost.saturating_add(summary.lost);
        self.repairs.extend(summary.repairs.drain(..));
        self.repairs.drain(..self.repairs.len().saturating_sub(MAX_REPAIRS));
        for block in &summary.blocks {
            self.blocks += 1;
            self.blocks_recovered += u32::from(block.recovered());
            if let Some(policy) = &mut self.policy {
                policy.report(now, block);
            }
        }
        summary
    }

    pub fn all_arrived(&self, period: Range<Instant>) -> bool {
        self.history.all_arrived(period)
    }

    /// Parity packets per thousand media packets, lately.
    pub fn redundancy(&self) -> u16 {
        let share = self.parity_share.value().unwrap_or(0.0);
        (1000.0 * share / (1.0 - share)) as u16
    }

    /// The figures that concern packets.
    pub fn counts(&self) -> SenderStats {
        let hit_rate = if self.blocks == 0 { 1.0 } else { f64::from(self.blocks_recovered) / f64::from(self.blocks) };
        SenderStats { hit_rate, ..self.counts }
    }

    fn encode(&self, now: Instant, payload: Payload, out: &mut Vec<u8>) {
        Packet { number: self.history.next_number(), stamp: Stamp::at(now), payload }.append_to(out);
    }

    fn record(&mut self, packet: SentPacket, datagram: &[u8]) {
        self.history.push(packet);
        self.counts.packets_sent = self.counts.packets_sent.wrapping_add(1);
        self.counts.bytes_sent += datagram.len() as u64;
    }
}
