//! Writes the boxes of a fragmented MP4. Times come from the layout, so fragments of different runs fit together.

use bytes::Bytes;
use mp4_atom::{
    Edts, Elst, ElstEntry, Encode, FixedPoint, Mdat, Mfhd, Moof, Mvex, Tfdt, Tfhd, Traf, Trex, Trun, TrunEntry,
};

use super::{Fragment, Layout, parse_header};

/// The sample flags of a frame that needs no other, and of one that does.
const INDEPENDENT: u32 = 0x0200_0000;
const DEPENDENT: u32 = 0x0101_0000;
const BOX_HEAD_BYTES: usize = 8;

/// An encoded picture, or a packet of sound.
pub(crate) struct Packet {
    pub data: Bytes,
    /// Rises in the order in which they are shown.
    pub shown: i64,
}

/// The `ftyp` and `moov` of a stored track, from those in which ffmpeg made it track number `place`.
pub(crate) fn write_header(layout: &Layout, encoded: &[u8], place: usize) -> mp4_atom::Result<Vec<u8>> {
    let (file_type, mut movie) = parse_header(encoded)?;
    let track_id = layout.mp4_track();
    movie.trak = movie.trak.into_iter().skip(place).take(1).collect();
    for track in &mut movie.trak {
        (track.tkhd.track_id, track.tkhd.enabled, track.tkhd.duration) = (track_id, true, 0);
        (track.mdia.mdhd.timescale, track.mdia.mdhd.duration) = (layout.timescale, 0);
        let media_time = Some(layout.delay_ticks.into());
        let entries = vec![ElstEntry { segment_duration: 0, media_time, media_rate: FixedPoint::new(1, 0) }];
        track.edts = Some(Edts { elst: Some(Elst { entries }) });
    }
    let defaults = Trex { track_id, default_sample_description_index: 1, ..Trex::default() };
    (movie.mvex, movie.udta) = (Some(Mvex { mehd: None, trex: vec![defaults] }), None);
    movie.mvhd.next_track_id = track_id + 1;
    let mut header = Vec::new();
    file_type.encode(&mut header)?;
    movie.encode(&mut header)?;
    Ok(header)
}

/// A `moof` and `mdat` of `packets`, which are in decode order from the track's frame number `first`.
pub(crate) fn write_fragment(layout: &Layout, first: u32, packets: &[Packet]) -> mp4_atom::Result<Fragment> {
    let ticks = u64::from(layout.frame_ticks);
    let entries = packets.iter().zip(0u32..).map(|(packet, decoded)| {
        let place = packets.iter().filter(|other| other.shown < packet.shown).count() as i64;
        let left = layout.ticks.saturating_sub(u64::from(first + decoded) * ticks);
        TrunEntry {
            duration: Some(left.min(ticks) as u32),
            size: Some(packet.data.len() as u32),
            flags: layout.is_picture().then_some(if decoded == 0 { INDEPENDENT } else { DEPENDENT }),
            cts: layout.is_picture().then(|| (place + 1 - i64::from(decoded)) * ticks as i64),
        }
    });
    let entries: Vec<_> = entries.collect();
    let moof = |data_offset: usize| {
        let track = Traf {
            tfhd: Tfhd {
                track_id: layout.mp4_track(),
                default_sample_flags: Some(INDEPENDENT),
                default_base_is_moof: true,
                ..Tfhd::default()
            },
            tfdt: Some(Tfdt { base_media_decode_time: u64::from(first) * ticks }),
            trun: vec![Trun { data_offset: Some(data_offset as i32), samples: entries.clone().into() }],
            ..Traf::default()
        };
        let (mfhd, mut bytes) = (Mfhd { sequence_number: layout.fragment_of(first) + 1 }, Vec::new());
        Moof { mfhd, traf: vec![track] }.encode(&mut bytes).map(|()| bytes)
    };
    // The box names the offset of the data that follows it, so its own size must be found first.
    let mut bytes = moof(moof(0)?.len() + BOX_HEAD_BYTES)?;
    let data = packets.iter().map(|packet| &packet.data[..]).collect::<Vec<_>>().concat();
    let frame_bytes = data.len() as u32;
    Mdat { data }.encode(&mut bytes)?;
    Ok(Fragment { bytes, frame_bytes })
}
