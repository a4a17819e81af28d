//! Puts RTMP's chunks together into messages. rml_rtmp's own reader has no limits, and panics on interleaved chunks.

use std::collections::HashMap;
use std::io::{self, ErrorKind};

use bytes::{Buf, BytesMut};

const SET_CHUNK_SIZE: u8 = 1;
const ABORT: u8 = 2;
const FIRST_CHUNK_SIZE: usize = 128;
const MAX_CHUNK_STREAMS: usize = 32;
/// A time of this value means that the real one follows in four bytes.
const EXTENDED: u32 = 0xff_ffff;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Message {
    pub kind: u8,
    pub stream: u32,
    pub millis: u32,
    pub body: Vec<u8>,
}

/// A chunk's head repeats only what differs from the last on its stream.
#[derive(Clone, Copy, Default)]
struct Head {
    kind: u8,
    stream: u32,
    millis: u32,
    length: usize,
    step: u32,
    is_extended: bool,
    /// Whether the last chunk that could repeat an extended time did not.
    omits_extended: bool,
}

pub(super) struct Chunks {
    /// Each chunk stream's last head, and its unfinished message.
    streams: HashMap<u32, (Head, Vec<u8>)>,
    chunk_size: usize,
    /// The most bytes in all unfinished messages together.
    pub limit: usize,
}

impl Chunks {
    pub fn new(limit: usize) -> Self {
        Self { streams: HashMap::new(), chunk_size: FIRST_CHUNK_SIZE, limit }
    }

    /// Takes whole chunks from `input` until they complete a message. `None` if that needs more bytes.
    pub fn next(&mut self, input: &mut BytesMut) -> io::Result<Option<Message>> {
        loop {
            let mut rest = &input[..];
            let Some((id, head, have)) = self.head(&mut rest) else { return Ok(None) };
            if self.streams.len() == MAX_CHUNK_STREAMS && !self.streams.contains_key(&id) {
                return Err(invalid(format!("it uses over {MAX_CHUNK_STREAMS} RTMP chunk streams")));
            }
            let others = self.streams.iter().filter(|(other, _)| **other != id).map(|(_, (_, body))| body.len());
            if others.sum::<usize>() + head.length > self.limit {
                return Err(invalid(format!("it sent an RTMP message of over {} bytes", self.limit)));
            }
            let Some(part) = rest.split_off(..self.chunk_size.min(head.length - have)) else { return Ok(None) };
            let (last, body) = self.streams.entry(id).or_default();
            *last = head;
            if have == 0 {
                *body = Vec::new();
            }
            body.extend(part);
            input.advance(input.len() - rest.len());
            if body.len() < head.length {
                continue;
            }
            let (Head { kind, stream, millis, .. }, body) = (head, std::mem::take(body));
            match (kind, body.first_chunk().copied().map(u32::from_be_bytes)) {
                (SET_CHUNK_SIZE, Some(size)) => self.chunk_size = size.max(1) as usize,
                (ABORT, Some(id)) => self.streams.get_mut(&id).into_iter().for_each(|(_, body)| *body = Vec::new()),
                _ => return Ok(Some(Message { kind, stream, millis, body })),
            }
        }
    }

    /// The chunk stream's id, the head, and how many bytes of its message came before.
    fn head(&self, input: &mut &[u8]) -> Option<(u32, Head, usize)> {
        let first = input.try_get_u8().ok()?;
        let id = match first & 0x3f {
            0 => 64 + u32::from(input.try_get_u8().ok()?),
            1 => 64 + u32::from(input.try_get_u16_le().ok()?),
            id => id.into(),
        };
        let form = first >> 6;
        let (mut head, have) = self.streams.get(&id).map(|(head, body)| (*head, body.len())).unwrap_or_default();
        if form == 3 && have > 0 {
            if head.is_extended {
                head.omits_extended = !skip_repeated_time(input, head)?;
            }
            return Some((id, head, have));
        }
        if form < 3 {
            head.step = input.try_get_uint(3).ok()? as u32;
            head.is_extended = head.step == EXTENDED;
        }
        if form < 2 {
            (head.length, head.kind) = (input.try_get_uint(3).ok()? as usize, input.try_get_u8().ok()?);
        }
        if form == 0 {
            (head.stream, head.millis) = (input.try_get_u32_le().ok()?, 0);
        }
        if head.is_extended && (form < 3 || !head.omits_extended) {
            head.step = input.try_get_u32().ok()?;
        }
        head.millis = head.millis.wrapping_add(head.step);
        Some((id, head, 0))
    }
}

/// Whether a continuation repeats its message's extended time. Adobe's encoders do, and older librtmp does not, so only
/// the bytes can tell. `None` if too few have come.
fn skip_repeated_time(input: &mut &[u8], head: Head) -> Option<bool> {
    let start = &input[..input.len().min(4)];
    if [head.step, head.millis].iter().all(|time| !time.to_be_bytes().starts_with(start)) {
        return Some(false);
    }
    input.split_off(..4).map(|_| true)
}

pub(super) fn invalid(cause: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause.to_string())
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use rml_rtmp::chunk_io::ChunkSerializer;
    use rml_rtmp::messages::MessagePayload;
    use rml_rtmp::time::RtmpTimestamp;

    use super::*;

    /// A byte at a time, so that every head and chunk is seen unfinished.
    fn read_all(bytes: &[u8], limit: usize) -> Vec<Message> {
        let (mut chunks, mut input) = (Chunks::new(limit), BytesMut::new());
        let read = |byte: &u8| {
            input.extend([byte]);
            chunks.next(&mut input).ok()
        };
        bytes.iter().map_while(read).flatten().collect()
    }

    #[test]
    fn a_continuation_may_repeat_an_extended_time_or_not() {
        let time = [1, 0, 0, 5];
        let first = [&[6, 0xff, 0xff, 0xff, 0, 0, 130, 9, 1, 0, 0, 0][..], &time, &[7; 128], &[0xc6]].concat();
        let message = Message { kind: 9, stream: 1, millis: 0x100_0005, body: [&[7; 128][..], &[1, 7]].concat() };
        for repeated in [&time[..], &[]] {
            let bytes = [&first, repeated, &[1, 7]].concat();
            assert_eq!(read_all(&bytes, 1000), std::slice::from_ref(&message));
            assert_eq!(read_all(&bytes.repeat(2), 1000), [message.clone(), message.clone()]);
        }
    }

    #[test]
    fn a_message_may_come_between_the_chunks_of_another() {
        let video = [&[6, 0, 0, 5, 0, 0, 130, 9, 1, 0, 0, 0][..], &[7; 128]].concat();
        let audio = [4, 0, 0, 6, 0, 0, 1, 8, 1, 0, 0, 0, 3];
        let messages = read_all(&[&video[..], &audio, &[0xc6, 7, 7]].concat(), 1000);
        let message = |kind, millis, body| Message { kind, stream: 1, millis, body };
        assert_eq!(messages, [message(8, 6, vec![3]), message(9, 5, vec![7; 130])]);
    }

    proptest! {
        #[test]
        fn messages_survive_another_writers_chunks(
            chunk_size in 1..400u32,
            sent in vec((8..=9u8, prop_oneof![0..3u32, 0..0x200_0000u32], vec(any::<u8>(), 1..600)), 0..8),
        ) {
            let mut writer = ChunkSerializer::new();
            let mut bytes = writer.set_max_chunk_size(chunk_size, RtmpTimestamp::new(0)).unwrap().bytes;
            let (mut expected, mut millis) = (Vec::new(), 0);
            for (kind, step, body) in sent {
                millis += step;
                let (timestamp, data) = (RtmpTimestamp::new(millis), body.clone().into());
                let payload = MessagePayload { timestamp, type_id: kind, message_stream_id: 1, data };
                bytes.extend(writer.serialize(&payload, false, false).unwrap().bytes);
                expected.push(Message { kind, stream: 1, millis, body });
            }
            prop_assert_eq!(read_all(&bytes, 600), expected);
        }

        #[test]
        fn no_bytes_give_a_message_over_the_limit(bytes in vec(prop_oneof![Just(0u8), any::<u8>()], 0..400)) {
            prop_assert!(read_all(&bytes, 50).iter().all(|message| message.body.len() <= 50));
        }
    }
}
