//! The bytes in which frames pass between origins.

use bytes::{Buf, BufMut, Bytes};

/// Opus, AAC, the standby rungs, and the publisher's own video. The first release knows only three, and ignores others.
pub(super) const TRACK_COUNT: usize = 4;

/// One audio packet, one frame in each standby rung, or one of the publisher's frames. With no parts, it asks for what starts here.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Record {
    pub track: usize,
    pub number: u64,
    pub delay_micros: u32,
    pub parts: Vec<Bytes>,
}

impl Record {
    pub fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.put_u8(self.track as u8);
        bytes.put_u64(self.number);
        bytes.put_u32(self.delay_micros);
        bytes.put_u8(self.parts.len() as u8);
        for part in &self.parts {
            bytes.put_u32(part.len() as u32);
            bytes.put_slice(part);
        }
    }

    /// Takes one from the front. Its parts are copies, so that the window's limit counts all that they hold on to.
    pub fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let track = Some(usize::from(bytes.try_get_u8().ok()?)).filter(|&track| track < TRACK_COUNT)?;
        let (number, delay_micros) = (bytes.try_get_u64().ok()?, bytes.try_get_u32().ok()?);
        let parts = (0..bytes.try_get_u8().ok()?).map(|_| {
            let size = bytes.try_get_u32().ok()? as usize;
            bytes.split_off(..size).map(Bytes::copy_from_slice)
        });
        Some(Self { track, number, delay_micros, parts: parts.collect::<Option<_>>()? })
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_record_survives_whole_and_is_refused_if_cut(
            track in 0..TRACK_COUNT, number: u64, delay_micros: u32, cut: prop::sample::Index,
            parts in vec(vec(any::<u8>(), 0..20).prop_map(Bytes::from), 0..4),
        ) {
            let (record, mut bytes) = (Record { track, number, delay_micros, parts }, Vec::new());
            record.encode(&mut bytes);
            prop_assert_eq!(Record::decode(&mut &bytes[..]), Some(record));
            prop_assert_eq!(Record::decode(&mut &bytes[..cut.index(bytes.len())]), None);
        }
    }
}
