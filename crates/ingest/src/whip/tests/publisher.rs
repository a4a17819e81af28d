//! A publisher made of str0m, which sends the packets that a test gives it.

use std::time::Instant;

use str0m::change::{SdpAnswer, SdpPendingOffer};
use str0m::format::Codec;
use str0m::media::{Direction, MediaKind, Mid};
use str0m::net::{Protocol, Receive};
use str0m::rtp::rtcp::Rtcp;
use str0m::rtp::{RawPacket, RtpWrite};
use str0m::{Candidate, Event, Input, Output, Rtc};
use tokio::net::UdpSocket;
use tokio::time::{timeout, timeout_at};

use super::{PATIENCE, frame};
use crate::whip::crypto::rtc_config;

/// 25 frames a second.
const FRAME_TICKS: u32 = 3600;
/// Both wrap soon.
const FIRST_NUMBER: u64 = 65_530;
const FIRST_TIMESTAMP: u32 = u32::MAX - 5000;

pub struct Client {
    rtc: Rtc,
    socket: UdpSocket,
    video: Mid,
    audio: Mid,
    next_number: u64,
    /// This many of the next RTP packets are lost on the way.
    pub datagrams_to_lose: usize,
    pub keyframe_requests: Vec<Instant>,
    pub congestion_reports: usize,
    pub is_closed: bool,
}

impl Client {
    /// Gives its offer too.
    pub async fn new() -> (Self, String, SdpPendingOffer) {
        let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let mut rtc = rtc_config().unwrap().set_rtp_mode(true).enable_raw_packets(true).build(Instant::now());
        rtc.add_local_candidate(Candidate::host(socket.local_addr().unwrap(), "udp").unwrap());
        let mut change = rtc.sdp_api();
        let [video, audio] = [MediaKind::Video, MediaKind::Audio]
            .map(|kind| change.add_media(kind, Direction::SendOnly, None, None, None));
        let (offer, pending) = change.apply().unwrap();
        let client = Self {
            rtc,
            socket,
            video,
            audio,
            next_number: FIRST_NUMBER,
            datagrams_to_lose: 0,
            keyframe_requests: Vec::new(),
            congestion_reports: 0,
            is_closed: false,
        };
        (client, offer.to_sdp_string(), pending)
    }

    pub async fn connect(&mut self, pending: SdpPendingOffer, answer: &str) {
        self.rtc.sdp_api().accept_answer(pending, SdpAnswer::from_sdp_string(answer).unwrap()).unwrap();
        self.run_until(|client| client.rtc.is_connected()).await;
        // By default str0m resends only a small share of what it sends.
        self.rtc.direct_api().stream_tx_by_mid(self.video, None).unwrap().set_rtx_cache(1024, PATIENCE, None);
    }

    /// The packet at `left_out` gets its sequence number, but is never sent or resent.
    pub fn send_frame(&mut self, number: u8, is_key: bool, left_out: Option<usize>) {
        let (_, payloads) = frame(number, is_key);
        let timestamp = FIRST_TIMESTAMP.wrapping_add(u32::from(number) * FRAME_TICKS);
        for (index, payload) in payloads.iter().enumerate() {
            self.next_number += 1;
            if left_out != Some(index) {
                self.write(self.video, Codec::H264, self.next_number, timestamp, payload, index + 1 == payloads.len());
            }
        }
    }

    pub fn send_audio(&mut self, payload: &[u8]) {
        self.write(self.audio, Codec::Opus, 1, 0, payload, false);
    }

    fn write(&mut self, mid: Mid, codec: Codec, number: u64, timestamp: u32, payload: &[u8], marker: bool) {
        let agreed = self.rtc.media(mid).unwrap().remote_pts();
        let params = self.rtc.codec_config().find(|params| agreed.contains(&params.pt())).unwrap();
        assert_eq!(params.spec().codec, codec);
        let packet = RtpWrite::new(params.pt(), number.into(), timestamp, Instant::now(), payload);
        let packet = packet.marker(marker).nackable(codec == Codec::H264);
        self.rtc.direct_api().stream_tx_by_mid(mid, None).unwrap().write_rtp(packet);
    }

    pub async fn run_until(&mut self, is_done: impl Fn(&Self) -> bool) {
        let running = async {
            while !is_done(self) {
                self.step().await;
            }
        };
        timeout(PATIENCE, running).await.expect("the publisher waited in vain");
    }

    async fn step(&mut self) {
        match self.rtc.poll_output().unwrap() {
            Output::Transmit(transmit) => {
                let is_rtp = transmit.contents[0] >> 6 == 2 && !(200..208).contains(&transmit.contents[1]);
                if is_rtp && self.datagrams_to_lose > 0 {
                    self.datagrams_to_lose -= 1;
                } else {
                    self.socket.send_to(&transmit.contents, transmit.destination).await.unwrap();
                }
            }
            Output::Event(Event::KeyframeRequest(_)) => self.keyframe_requests.push(Instant::now()),
            Output::Event(Event::Closed) => self.is_closed = true,
            Output::Event(event) => {
                let is_report = matches!(event.as_raw_packet(), Some(RawPacket::RtcpRx(Rtcp::Twcc(_))));
                self.congestion_reports += usize::from(is_report);
            }
            Output::Timeout(until) => {
                let (mut buffer, local) = ([0; 2000], self.socket.local_addr().unwrap());
                let input = match timeout_at(until.into(), self.socket.recv_from(&mut buffer)).await {
                    Ok(received) => {
                        let (length, from) = received.unwrap();
                        let received = Receive::new(Protocol::Udp, from, local, &buffer[..length]).unwrap();
                        Input::Receive(Instant::now(), received)
                    }
                    Err(_) => Input::Timeout(Instant::now()),
                };
                self.rtc.handle_input(input).unwrap();
            }
        }
    }
}
