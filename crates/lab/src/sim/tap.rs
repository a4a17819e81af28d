//! Reads the Sender's datagrams, so that frames are counted on the wire and not taken on its word.

use std::collections::BTreeMap;

use weir_wire::{Body, Instant, Packet, Payload, Unit, VideoFrame};

use crate::{SentFrame, ViewerLog};

struct Progress {
    /// The frame's place in the log.
    index: usize,
    /// The offset and length of each chunk that is to arrive, until the frame is whole.
    chunks: Vec<(usize, usize)>,
    last_arrival: Instant,
}

#[derive(Default)]
pub struct Tap {
    /// Every frame so far by its epoch, GOP, take and serial, since a resent frame counts once.
    frames: BTreeMap<(u32, u32, u8, u8), Progress>,
}

impl Tap {
    /// Takes a datagram that is sent at `now`, and when it will arrive.
    pub fn read(&mut self, now: Instant, datagram: &[u8], arrives: Option<Instant>, log: &mut ViewerLog) {
        let Ok(Packet { payload: Payload::Media(body), .. }) = Packet::decode(datagram) else { return };
        let Ok(body) = Body::decode(body) else { return };
        for chunk in &body.chunks {
            let Unit::Video(frame) = chunk.unit else { continue };
            let progress = self.frames.entry((body.epoch, frame.gop, frame.take, frame.serial)).or_insert_with(|| {
                let VideoFrame { time, rendition, kind, .. } = frame;
                log.sent.push(SentFrame { at: now, time, rendition, kind, bytes: chunk.size, arrived: None });
                Progress { index: log.sent.len() - 1, chunks: Vec::new(), last_arrival: now }
            });
            let (sent, piece) = (&mut log.sent[progress.index], (chunk.offset, chunk.data.len()));
            let Some(arrives) = arrives.filter(|_| sent.arrived.is_none() && !progress.chunks.contains(&piece)) else {
                continue;
            };
            progress.chunks.push(piece);
            progress.last_arrival = progress.last_arrival.max(arrives);
            if progress.chunks.iter().map(|(_, length)| length).sum::<usize>() >= chunk.size {
                (sent.arrived, progress.chunks) = (Some(progress.last_arrival), Vec::new());
            }
        }
    }
}
