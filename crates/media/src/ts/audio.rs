//! Cuts a track's audio into frames, which need not start or end with a PES packet.

use bytes::Bytes;
use weir_wire::{MediaTime, Span};

use super::pes::Pes;
use crate::audio_frame::{Framing, Header, MAX_HEADER_BYTES};
use crate::codec::SAMPLE_RATE;
use crate::packet::Packet;

pub(super) struct Frames {
    framing: Framing,
    /// Less than a frame.
    rest: Vec<u8>,
    /// Of the next frame.
    time: Option<MediaTime>,
    rate: u32,
}

impl Frames {
    pub fn new(framing: Framing) -> Self {
        Self { framing, rest: Vec::new(), time: None, rate: SAMPLE_RATE }
    }

    /// `stated` is the time of the first frame that starts in `pes`.
    pub fn read(&mut self, mut stated: Option<MediaTime>, pes: Pes, packets: &mut Vec<Packet>) {
        if pes.follows_loss {
            (self.rest, self.time) = (Vec::new(), None);
        }
        let (carried, mut at) = (self.rest.len(), 0);
        self.rest.extend(pes.data);
        while at < self.rest.len() {
            if at >= carried {
                self.time = stated.take().or(self.time);
            }
            let head = &self.rest[at..self.rest.len().min(at + MAX_HEADER_BYTES)];
            let Some(Header { codec, start, end, samples, rate }) = self.framing.header(head, self.rate) else {
                if head.len() < MAX_HEADER_BYTES {
                    break;
                }
                at += 1;
                continue;
            };
            let Some(frame) = self.rest.get(at + start..at + end) else { break };
            if let Some(time) = self.time.as_mut().filter(|_| samples > 0) {
                packets.push(Packet { codec, time: *time, is_key: true, data: Bytes::copy_from_slice(frame) });
                *time += Span::secs(f64::from(samples) / f64::from(rate));
            }
            (at, self.rate) = (at + end, rate);
        }
        self.rest.drain(..at);
    }
}
