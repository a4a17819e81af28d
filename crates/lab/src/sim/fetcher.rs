//! A [`SegmentPlayer`]: one request at a time over TCP BBR, and a decoder that is never late.

use weir_engine::media::{MediaSource, Track};
use weir_feedback::{Block, LowPass};
use weir_wire::{Bitrate, FrameKind, Instant, MediaTime, Span};

use super::Party;
use super::flow::Flow;
use super::network::{Event, Network, Wire};
use crate::bola::Bola;
use crate::measure::FREEZE;
use crate::transport::FULL_PACKET;
use crate::{Congestion, SegmentPlayer, SentFrame, Shown, Start, Synthetic, ViewerLog};

/// What a packet carries after TLS's share, and what MP4 adds to the frames.
const PAYLOAD: usize = FULL_PACKET - 30;
const CONTAINER_OVERHEAD: f64 = 1.02;
/// The handshakes of TCP and TLS. Playlists are taken to cost nothing.
const HANDSHAKE_ROUND_TRIPS: f64 = 2.0;
const CHECK_INTERVAL: Span = Span::millis(100);
/// A download is not given up before it has had this long.
const MIN_DOWNLOAD: Span = Span::millis(500);
/// The weight of a segment's throughput in the estimate.
const THROUGHPUT_GAIN: f64 = 0.3;

struct Download {
    rung: usize,
    began: Instant,
    /// The packets that have yet to arrive, and those that the origin has not yet heard of.
    awaited: usize,
    unrequested: usize,
}

pub struct Fetcher {
    flow: Flow,
    media: Synthetic,
    segment_gops: u32,
    bola: Bola,
    throughput: LowPass,
    download: Option<Download>,
    /// The segments that have arrived, and the rung of the last.
    fetched: u32,
    rung: usize,
    /// When the buffer runs out, once playing has begun.
    dry_at: Option<Instant>,
    log: ViewerLog,
}

impl Fetcher {
    pub fn new(player: SegmentPlayer, media: Synthetic, network: &mut Network) -> Self {
        let (title, flow) = (media.title(), Flow::idle(Congestion::Bbr, network));
        let audio = title.audio.as_ref().map_or(Bitrate::ZERO, |audio| audio.bitrate);
        let rungs = title.renditions.iter().take(usize::from(player.top) + 1);
        let segment_gops = player.segment_gops.max(1);
        let bola = Bola {
            bitrates: rungs.map(|rung| rung.bitrate + audio).collect(),
            segment: title.gop * f64::from(segment_gops),
            buffer: player.buffer,
        };
        let connected = Instant::ZERO + network.path(Instant::ZERO).rtt(Instant::ZERO) * HANDSHAKE_ROUND_TRIPS;
        network.schedule(connected, flow.party, Event::Sample);
        let log = ViewerLog { starts: vec![Start { asked: Instant::ZERO, moving: None }], ..ViewerLog::default() };
        let throughput = LowPass::seeded(THROUGHPUT_GAIN);
        Self { flow, media, segment_gops, bola, throughput, download: None, fetched: 0, rung: 0, dry_at: None, log }
    }

    pub fn finish(mut self, end: Instant) -> ViewerLog {
        if self.size(0).is_some() {
            self.note_stall(end);
        }
        self.log.shown.retain(|shown| shown.at < end);
        self.log
    }

    fn gops(&self) -> std::ops::Range<u32> {
        self.fetched * self.segment_gops..(self.fetched + 1) * self.segment_gops
    }

    /// Of the next segment, with its audio; `None` past the title's end.
    fn size(&self, rung: usize) -> Option<usize> {
        let video = self.gops().map_while(|gop| self.media.segment_size(Track::Video(rung as u8), gop));
        let audio = self.media.title().audio.as_ref().map_or(0, |audio| audio.bitrate.bytes_in(self.bola.segment));
        video.reduce(|sum, bytes| sum + bytes).map(|video| ((video + audio) as f64 * CONTAINER_OVERHEAD) as usize)
    }

    /// The time watched, and the time buffered.
    fn progress(&self, now: Instant) -> (Span, Span) {
        let level = self.dry_at.map_or(Span::ZERO, |dry_at| (dry_at - now).max(Span::ZERO));
        (self.bola.segment * f64::from(self.fetched) - level, level)
    }

    fn decide(&mut self, now: Instant, network: &mut Network) {
        let (watched, level) = self.progress(now);
        let rung = match &self.download {
            None if level + self.bola.segment <= self.bola.buffer => {
                let carried = Bitrate::bytes_per_sec(self.throughput.value().unwrap_or(0.0));
                Some(self.bola.choose(watched, level, self.rung, carried))
            }
            Some(download) if now >= download.began + MIN_DOWNLOAD && download.unrequested == 0 => {
                let size = |rung| self.size(rung).unwrap_or(0);
                self.bola.abandon((watched, level), (download.rung, download.awaited * PAYLOAD), size)
            }
            _ => None,
        };
        let Some((rung, size)) = rung.and_then(|rung| Some((rung, self.size(rung)?))) else { return };
        // What is on its way of an abandoned segment comes first.
        let stale = self.download.take().map_or(0, |old| old.awaited.saturating_sub(self.flow.cancel()));
        let packets = size.div_ceil(PAYLOAD);
        self.download = Some(Download { rung, began: now, awaited: stale + packets, unrequested: packets });
        let heard = now + network.path(now).return_delay(now);
        network.schedule(heard, self.flow.party, Event::Wire(0, Wire::Request));
    }

    fn complete(&mut self, now: Instant, Download { rung, began, .. }: Download) {
        self.throughput.step(self.size(rung).unwrap_or(0) as f64 / (now - began).max(Span::millis(1)).as_secs());
        self.note_stall(now);
        let (mut at, title) = (self.dry_at.map_or(now, |dry_at| dry_at.max(now)), self.media.title());
        self.log.starts[0].moving.get_or_insert(at + title.frame_rate.interval());
        let (interval, lines) = (title.frame_rate.interval(), title.renditions[rung].height);
        for gop in self.gops() {
            let Some(bytes) = self.media.segment_size(Track::Video(rung as u8), gop) else { break };
            let (start, frames): (MediaTime, _) = (title.gop_start(gop), (title.gop / interval).round());
            for offset in (0..frames as u32).map(|frame| interval * f64::from(frame)) {
                let (time, bytes, kind) = (start + offset, (bytes as f64 / frames) as usize, FrameKind::Reference);
                self.log.sent.push(SentFrame {
                    at: began,
                    time,
                    rendition: rung as u8,
                    kind,
                    bytes,
                    arrived: Some(now),
                });
                self.log.shown.push(Shown { at: at + offset, time, lines, behind_sound: None });
            }
            at += title.gop;
        }
        (self.dry_at, self.rung, self.fetched) = (Some(at), rung, self.fetched + 1);
    }

    fn note_stall(&mut self, until: Instant) {
        let Some(dry_at) = self.dry_at.filter(|&dry_at| dry_at < until) else { return };
        self.log.stalls.push(dry_at..until);
        self.log.freezes.extend((until - dry_at > FREEZE).then_some(dry_at..until));
    }
}

impl Party for Fetcher {
    fn handle(&mut self, now: Instant, event: Event, network: &mut Network) {
        match (&event, &mut self.download) {
            (Event::Sample, _) => {
                self.decide(now, network);
                network.schedule(now + CHECK_INTERVAL, self.flow.party, Event::Sample);
            }
            (Event::Wire(_, Wire::Request), Some(download)) => self.flow.add(std::mem::take(&mut download.unrequested)),
            (Event::Wire(_, Wire::Packet(..)), Some(download)) if download.awaited > download.unrequested => {
                download.awaited -= 1;
                if let Some(download) = self.download.take_if(|download| download.awaited == 0) {
                    self.complete(now, download);
                    self.decide(now, network);
                }
            }
            _ => {}
        }
        self.flow.handle(now, event, network);
    }
}
