//! Reads the Sender's datagrams, so that what was sent is measured on the wire and not taken on its word.

use std::collections::HashSet;

use weir_wire::{Body, Instant, Packet, Payload, Unit};

use crate::{SentFrame, ViewerLog};

#[derive(Default)]
pub struct Tap {
    /// The epoch, GOP, take and serial of every frame so far, since a resent frame counts once.
    seen: HashSet<(u32, u32, u8, u8)>,
}

impl Tap {
    pub fn read(&mut self, now: Instant, datagram: &[u8], log: &mut ViewerLog) {
        let Ok(Packet { payload: Payload::Media(body), .. }) = Packet::decode(datagram) else { return };
        let Ok(body) = Body::decode(body) else { return };
        for chunk in body.chunks.iter().filter(|chunk| chunk.offset == 0) {
            if let Unit::Video(frame) = chunk.unit
                && self.seen.insert((body.epoch, frame.gop, frame.take, frame.serial))
            {
                log.sent.push(SentFrame { at: now, time: frame.time, rendition: frame.rendition, bytes: chunk.size });
            }
        }
    }
}
