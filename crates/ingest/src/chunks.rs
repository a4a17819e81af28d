//! Puts RTMP's chunks together into messages. rml_rtmp's own reader has no limits, and panics on interleaved chunks.

use std::collections::HashMap;
use std::io::{self, ErrorKind};

use tokio::io::{AsyncRead, AsyncReadExt};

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
#[derive(Default)]
struct ChunkStream {
    message: Message,
    length: usize,
    step: u32,
    is_extended: bool,
}

pub(super) struct Chunks {
    streams: HashMap<u32, ChunkStream>,
    chunk_size: usize,
    /// The most bytes in all unfinished messages together.
    pub limit: usize,
}

impl Chunks {
    pub fn new(limit: usize) -> Self {
        Self { streams: HashMap::new(), chunk_size: FIRST_CHUNK_SIZE, limit }
    }

    /// It must not be cancelled and called again.
    pub async fn next(&mut self, input: &mut (impl AsyncRead + Unpin)) -> io::Result<Message> {
        loop {
            let Some(message) = self.chunk(input).await? else { continue };
            match (message.kind, message.body.first_chunk().copied().map(u32::from_be_bytes)) {
                (SET_CHUNK_SIZE, Some(size)) => self.chunk_size = size.max(1) as usize,
                (ABORT, Some(id)) => self.streams.get_mut(&id).into_iter().for_each(|s| s.message.body = Vec::new()),
                _ => return Ok(message),
            }
        }
    }

    async fn chunk(&mut self, input: &mut (impl AsyncRead + Unpin)) -> io::Result<Option<Message>> {
        let first = input.read_u8().await?;
        let id = match first & 0x3f {
            0 => 64 + u32::from(input.read_u8().await?),
            1 => 64 + u32::from(input.read_u16_le().await?),
            id => id.into(),
        };
        if self.streams.len() == MAX_CHUNK_STREAMS && !self.streams.contains_key(&id) {
            return Err(invalid(format!("it uses over {MAX_CHUNK_STREAMS} RTMP chunk streams")));
        }
        let others: usize =
            self.streams.iter().filter(|(other, _)| **other != id).map(|(_, s)| s.message.body.len()).sum();
        let (form, stream) = (first >> 6, self.streams.entry(id).or_default());
        if form < 3 {
            stream.message.body.clear();
            stream.step = read_u24(input).await?;
            stream.is_extended = stream.step == EXTENDED;
        }
        if form < 2 {
            (stream.length, stream.message.kind) = (read_u24(input).await? as usize, input.read_u8().await?);
        }
        if form == 0 {
            (stream.message.stream, stream.message.millis) = (input.read_u32_le().await?, 0);
        }
        let extended = if stream.is_extended { Some(input.read_u32().await?) } else { None };
        let have = stream.message.body.len();
        if have == 0 {
            stream.step = extended.unwrap_or(stream.step);
            stream.message.millis = stream.message.millis.wrapping_add(stream.step);
        }
        if others + stream.length > self.limit {
            return Err(invalid(format!("it sent an RTMP message of over {} bytes", self.limit)));
        }
        stream.message.body.resize(stream.length.min(have.saturating_add(self.chunk_size)), 0);
        input.read_exact(&mut stream.message.body[have..]).await?;
        let is_whole = stream.message.body.len() == stream.length;
        Ok(is_whole.then(|| Message { body: std::mem::take(&mut stream.message.body), ..stream.message }))
    }
}

async fn read_u24(input: &mut (impl AsyncRead + Unpin)) -> io::Result<u32> {
    Ok(u32::from(input.read_u8().await?) << 16 | u32::from(input.read_u16().await?))
}

pub(super) fn invalid(cause: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause.to_string())
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use rml_rtmp::chunk_io::ChunkSerializer;
    use rml_rtmp::messages::MessagePayload;
    use rml_rtmp::time::RtmpTimestamp;

    use super::*;

    fn read_all(mut bytes: &[u8], limit: usize) -> Vec<Message> {
        let mut chunks = Chunks::new(limit);
        std::iter::from_fn(|| chunks.next(&mut bytes).now_or_never()?.ok()).collect()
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
