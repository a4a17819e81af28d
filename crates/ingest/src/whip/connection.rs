//! One publisher's WebRTC connection, without a socket or a clock: datagrams go in, and packets come out.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::Bytes;
use str0m::media::KeyframeRequestKind;
use str0m::net::{Protocol, Receive, Transmit};
use str0m::rtp::RtpPacket;
use str0m::{Event, Input, Output, Rtc, RtcError};
use weir_media::packet::{Codec, Packet};

use super::depacketizer::Depacketizer;
use super::lip_sync::{Kind, LipSync};
use super::offer::{Agreement, Section};
use super::port::Datagram;
use super::presentation::Presentation;
use super::reorder::{ReorderBuffer, Rtp};
use crate::Arrival;

/// str0m asks for a lost packet five times in 165 ms. This leaves the last of those a long round trip.
const RESEND_TIME: Duration = Duration::from_millis(500);
/// The wait for a packet that is never resent, and so can only have been overtaken.
const REORDER_TIME: Duration = Duration::from_millis(30);
/// The least time between requests. A keyframe costs as much as a dozen other frames.
const KEYFRAME_INTERVAL: Duration = Duration::from_secs(1);
/// A browser with nothing to send still sends a check every few seconds.
const MAX_SILENCE: Duration = Duration::from_secs(10);
/// Each Opus packet says whether it is mono, and a stereo decoder plays both kinds.
const OPUS: Codec = Codec::Opus { channels: 2 };

/// Why a connection is over.
#[derive(Debug, thiserror::Error)]
pub(super) enum End {
    #[error("the publisher closed the connection")]
    Closed,
    #[error("the publisher's media never reached UDP {0}; open that port, and name the origin with --public-url")]
    NeverConnected(SocketAddr),
    #[error("the publisher has been silent for {} s; check its network", MAX_SILENCE.as_secs())]
    Silent,
    #[error("the WebRTC connection failed ({0}); publish again")]
    Failed(#[from] RtcError),
}

/// What [`Connection::poll`] asks its caller to do.
pub(super) enum Step {
    Send(Transmit),
    Publish(Arrival),
    /// Call `handle_datagram`, or `handle_timeout` at this time.
    Wait(Instant),
}

struct Track {
    kind: Kind,
    section: Section,
    buffer: ReorderBuffer,
}

pub(super) struct Connection {
    rtc: Rtc,
    local: SocketAddr,
    tracks: Vec<Track>,
    depacketizer: Depacketizer,
    presentation: Presentation,
    sync: LipSync,
    ready: VecDeque<Arrival>,
    /// The time of the latest input. Datagrams that have queued up are not late by it.
    now: Instant,
    /// When the publisher last proved that it is there. Until it is connected, when it made its offer.
    heard: Instant,
    is_connected: bool,
    is_keyframe_wanted: bool,
    next_keyframe_request: Instant,
}

impl Connection {
    pub fn new(Agreement { rtc, video, audio, resends, local, .. }: Agreement, now: Instant) -> Self {
        let track = |kind, section: Option<Section>, patience| {
            section.map(|section| Track { kind, section, buffer: ReorderBuffer::new(patience) })
        };
        let video = track(Kind::Video, video, if resends { RESEND_TIME } else { REORDER_TIME });
        Self {
            rtc,
            local,
            tracks: video.into_iter().chain(track(Kind::Audio, audio, REORDER_TIME)).collect(),
            depacketizer: Depacketizer::default(),
            presentation: Presentation::default(),
            sync: LipSync::new(now),
            ready: VecDeque::new(),
            now,
            heard: now,
            is_connected: false,
            is_keyframe_wanted: false,
            next_keyframe_request: now,
        }
    }

    pub fn handle_datagram(&mut self, datagram: &Datagram) -> Result<(), End> {
        self.now = self.now.max(datagram.at);
        if datagram.is_check && self.is_connected {
            self.heard = self.now;
        }
        let Ok(received) = Receive::new(Protocol::Udp, datagram.from, self.local, &datagram.bytes) else {
            return Ok(());
        };
        Ok(self.rtc.handle_input(Input::Receive(datagram.at, received))?)
    }

    pub fn handle_timeout(&mut self, now: Instant) -> Result<(), End> {
        self.now = now;
        Ok(self.rtc.handle_input(Input::Timeout(now))?)
    }

    pub fn want_keyframe(&mut self) {
        self.is_keyframe_wanted = true;
    }

    /// Call it after each input, until it says to wait.
    pub fn poll(&mut self) -> Result<Step, End> {
        loop {
            self.release();
            if let Some(arrival) = self.ready.pop_front() {
                return Ok(Step::Publish(arrival));
            }
            match self.rtc.poll_output()? {
                Output::Transmit(transmit) => return Ok(Step::Send(transmit)),
                Output::Event(event) => self.handle_event(event)?,
                Output::Timeout(at) => return self.wait(at).map(Step::Wait),
            }
        }
    }

    /// The datagrams that tell the publisher, so that it need not wait for a timeout to dial again.
    pub fn close(mut self) -> impl Iterator<Item = Transmit> {
        let _ = self.rtc.close();
        let outputs = std::iter::from_fn(move || self.rtc.poll_output().ok());
        let outputs = outputs.take_while(|output| !matches!(output, Output::Timeout(_)));
        outputs.filter_map(|output| if let Output::Transmit(transmit) = output { Some(transmit) } else { None })
    }

    fn wait(&mut self, at: Instant) -> Result<Instant, End> {
        let given_up = self.heard + MAX_SILENCE;
        if self.now >= given_up {
            return Err(if self.is_connected { End::Silent } else { End::NeverConnected(self.local) });
        }
        // str0m sends a request at its next input.
        let at = if self.request_keyframe() { self.now } else { at.min(given_up) };
        Ok(self.tracks.iter().filter_map(|track| track.buffer.deadline()).fold(at, Instant::min))
    }

    // ICE's state is not heeded: ffmpeg 8.0 sends no more checks once it is connected.
    fn handle_event(&mut self, event: Event) -> Result<(), End> {
        match event {
            Event::Connected => {
                (self.is_connected, self.heard) = (true, self.now);
                // The first keyframe is on its way.
                self.next_keyframe_request = self.now + KEYFRAME_INTERVAL;
            }
            Event::RtpPacket(packet) => self.handle_rtp(packet),
            Event::SenderFeedback(report) => {
                if let Some(track) = self.tracks.iter().find(|track| track.section.mid == report.mid) {
                    let said = report.sender_info;
                    self.sync.note_report(track.kind, said.rtp_time.numer() as u32, said.ntp_time);
                }
            }
            Event::Closed => return Err(End::Closed),
            _ => {}
        }
        Ok(())
    }

    fn handle_rtp(&mut self, RtpPacket { seq_no, header, payload, timestamp: at, .. }: RtpPacket) {
        self.heard = self.now;
        if let Some(track) = self.tracks.iter_mut().find(|track| track.section.payload_type == header.payload_type) {
            track.buffer.push(Rtp { number: *seq_no, timestamp: header.timestamp, marker: header.marker, payload, at });
        }
    }

    /// Makes ready all that waits for nothing more.
    fn release(&mut self) {
        let mut publish = |packet| self.ready.push_back(Arrival { packet, at: self.now });
        for Track { kind, buffer, .. } in &mut self.tracks {
            while let Some((rtp, follows_loss)) = buffer.pop(self.now) {
                if follows_loss && *kind == Kind::Video {
                    self.depacketizer.note_loss();
                }
                if rtp.payload.is_empty() {
                    continue;
                }
                if *kind == Kind::Audio {
                    let time = self.sync.time_of(Kind::Audio, rtp.timestamp, rtp.at);
                    publish(Packet { codec: OPUS, time, is_key: true, data: Bytes::from_owner(rtp.payload) });
                    continue;
                }
                for frame in self.depacketizer.push(&rtp) {
                    self.is_keyframe_wanted &= !frame.is_key;
                    let Some(timestamp) = self.presentation.timestamp_of(&frame) else {
                        self.is_keyframe_wanted = true;
                        continue;
                    };
                    let time = self.sync.time_of(Kind::Video, timestamp, frame.began);
                    publish(Packet { codec: Codec::H264, time, is_key: frame.is_key, data: frame.to_annex_b().into() });
                }
            }
        }
    }

    /// Asks again and again until a keyframe comes, since a request may be lost. Gives whether it asked now.
    fn request_keyframe(&mut self) -> bool {
        let is_needed = self.is_keyframe_wanted || self.depacketizer.needs_keyframe();
        let video = self.tracks.iter().find(|track| track.kind == Kind::Video);
        let Some(video) = video.filter(|_| is_needed && self.is_connected && self.now >= self.next_keyframe_request)
        else {
            return false;
        };
        self.next_keyframe_request = self.now + KEYFRAME_INTERVAL;
        let mut streams = self.rtc.direct_api();
        let stream = streams.stream_rx_by_mid(video.section.mid, None);
        stream.map(|stream| stream.request_keyframe(KeyframeRequestKind::Pli)).is_some()
    }
}
