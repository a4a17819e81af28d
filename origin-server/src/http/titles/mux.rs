//! Puts stored tracks together in one fragmented MP4, without touching their frames.

use std::ops::Range;
use std::sync::Arc;

use mp4_atom::{Encode, Mdat, Mehd, Mfhd, Moof, Tfdt, Tfhd, Traf, Trun, TrunEntry, TrunSamples};
use weir_wire::Span;

use crate::http::body::read;
use crate::store::{AAC_PACKET_SAMPLES, SOUND_TRACK_ID, StoredTrack, parse_header, samples};
use crate::{Error, Result};

/// Where a fragment's number lies: after the heads of `moof` and `mfhd`, and the latter's version and flags.
const SEQUENCE_NUMBER: Range<usize> = 20..24;
/// The sample flags of a frame that needs no other.
const INDEPENDENT: u32 = 0x0200_0000;
const BOX_HEAD_BYTES: usize = 8;

/// What comes before the first fragment of these tracks.
pub(super) async fn header(tracks: &[Arc<StoredTrack>], duration: Span) -> Result<Vec<u8>> {
    let mut headers = Vec::new();
    for track in tracks {
        headers.push(read(track.clone(), track.header).await?);
    }
    let folder = tracks.first().and_then(|track| track.path.parent()).unwrap_or("".as_ref());
    join_headers(&headers, duration).map_err(|cause| Error::damaged(folder, cause))
}

pub(super) fn renumber(mut fragment: Vec<u8>, number: u32) -> Vec<u8> {
    if let Some(field) = fragment.get_mut(SEQUENCE_NUMBER) {
        field.copy_from_slice(&number.to_be_bytes());
    }
    fragment
}

/// A fragment of exactly these AAC packets, which need not start or end where the stored fragments do. Blocks.
pub(super) fn sound_fragment(aac: &StoredTrack, packets: Range<u32>) -> Result<Vec<u8>> {
    let (mut entries, mut data) = (Vec::new(), Vec::new());
    let per_fragment = aac.index.fragment_frames;
    let stored = (0..).zip(&aac.fragments).take(packets.end.div_ceil(per_fragment) as usize);
    for (number, &piece) in stored.skip((packets.start / per_fragment) as usize) {
        let fragment = aac.read(piece)?;
        let samples = samples(&fragment).map_err(|cause| Error::damaged(&aac.path, cause))?;
        for (_, sample) in (number * per_fragment..).zip(samples).filter(|(packet, _)| packets.contains(packet)) {
            let (duration, size) = (Some(sample.duration), Some(sample.bytes.len() as u32));
            entries.push(TrunEntry { duration, size, flags: None, cts: None });
            data.extend_from_slice(&fragment[sample.bytes]);
        }
    }
    let start = u64::from(packets.start) * u64::from(AAC_PACKET_SAMPLES);
    encode_sound(start, entries, data).map_err(|cause| Error::damaged(&aac.path, cause))
}

fn encode_sound(start: u64, entries: Vec<TrunEntry>, data: Vec<u8>) -> mp4_atom::Result<Vec<u8>> {
    let moof = |data_offset: usize| {
        let track = Traf {
            tfhd: Tfhd {
                track_id: SOUND_TRACK_ID,
                default_sample_flags: Some(INDEPENDENT),
                default_base_is_moof: true,
                ..Tfhd::default()
            },
            tfdt: Some(Tfdt { base_media_decode_time: start }),
            trun: vec![Trun { data_offset: Some(data_offset as i32), samples: TrunSamples::Explicit(entries.clone()) }],
            ..Traf::default()
        };
        let mut bytes = Vec::new();
        Moof { mfhd: Mfhd { sequence_number: 1 }, traf: vec![track] }.encode(&mut bytes).map(|()| bytes)
    };
    // The box names the offset of the data that follows it, so its own size must be found first.
    let mut fragment = moof(moof(0)?.len() + BOX_HEAD_BYTES)?;
    Mdat { data }.encode(&mut fragment)?;
    Ok(fragment)
}

/// One `ftyp` and `moov` for all the tracks, stating the duration so that players need not read to the end for it.
fn join_headers(headers: &[Vec<u8>], duration: Span) -> mp4_atom::Result<Vec<u8>> {
    let mut joined = Vec::new();
    let Some((first, others)) = headers.split_first() else { return Ok(joined) };
    let (file_type, mut movie) = parse_header(first)?;
    let extends = movie.mvex.get_or_insert_default();
    for header in others {
        let (_, other) = parse_header(header)?;
        movie.trak.extend(other.trak);
        extends.trex.extend(other.mvex.into_iter().flat_map(|other| other.trex));
    }
    extends.mehd = Some(Mehd { fragment_duration: (duration.as_secs() * f64::from(movie.mvhd.timescale)) as u64 });
    movie.mvhd.next_track_id = movie.trak.iter().map(|track| track.tkhd.track_id).max().unwrap_or(0).saturating_add(1);
    file_type.encode(&mut joined)?;
    movie.encode(&mut joined)?;
    Ok(joined)
}
