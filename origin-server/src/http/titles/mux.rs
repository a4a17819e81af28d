//! Puts stored tracks together in one fragmented MP4, without touching their frames.

use std::ops::Range;

use bytes::Bytes;
use futures_util::future::try_join_all;
use mp4_atom::{Encode, Mehd};
use weir_wire::Span;

use crate::store::{Layout, Packet, Reader, TrackId, Urgency, parse_header, samples, write_fragment};
use crate::{Error, Result};

/// Where a fragment's number lies: after the heads of `moof` and `mfhd`, and the latter's version and flags.
const SEQUENCE_NUMBER: Range<usize> = 20..24;

/// What comes before the first fragment of these tracks.
pub(super) async fn header(reader: &Reader, tracks: &[TrackId], urgency: Urgency) -> Result<Vec<u8>> {
    let headers = try_join_all(tracks.iter().map(|&track| reader.fetch(track, None, urgency))).await?;
    join_headers(&headers, reader.title.plan.title(0).duration).map_err(|cause| Error::Encode(cause.to_string()))
}

pub(super) fn renumber(mut fragment: Vec<u8>, number: u32) -> Vec<u8> {
    if let Some(field) = fragment.get_mut(SEQUENCE_NUMBER) {
        field.copy_from_slice(&number.to_be_bytes());
    }
    fragment
}

/// A fragment of exactly these packets, which need not start or end where the stored fragments do.
pub(super) async fn sound_fragment(reader: &Reader, sound: &Layout, wanted: Range<u32>) -> Result<Vec<u8>> {
    let mut packets = Vec::new();
    for number in sound.fragment_of(wanted.start)..=sound.fragment_of(wanted.end - 1) {
        let fragment = Bytes::from(reader.fetch(sound.id, Some(number), Urgency::Needed).await?);
        let samples =
            (sound.frames_before(number)..).zip(samples(&fragment).map_err(|cause| Error::Encode(cause.into()))?);
        let samples = samples.filter(|(packet, _)| wanted.contains(packet));
        packets.extend(
            samples.map(|(packet, sample)| Packet { data: fragment.slice(sample.bytes), shown: packet.into() }),
        );
    }
    Ok(write_fragment(sound, wanted.start, &packets).map_err(|cause| Error::Encode(cause.to_string()))?.bytes)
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
