//! `/download/ID`: the best rendition and the AAC sound as one MP4, made by interleaving their stored fragments.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use mp4_atom::{Encode, Mehd};
use weir_wire::Span;

use super::body::{read, streamed};
use super::refusal::{Refusal, find};
use crate::store::{Piece, StoredTrack, parse_header};
use crate::{Error, Library};

/// Where a fragment's number lies: after the heads of `moof` and `mfhd`, and the latter's version and flags.
const SEQUENCE_NUMBER: std::ops::Range<usize> = 20..24;

pub(super) async fn download(State(library): State<Arc<Library>>, Path(id): Path<String>) -> Result<Response, Refusal> {
    let title = find(&library, &id)?;
    let tracks: Vec<_> = title.renditions.last().into_iter().chain(&title.aac).cloned().collect();
    let mut headers = Vec::new();
    for track in &tracks {
        headers.push(read(track.clone(), track.header).await?);
    }
    let header = join_headers(&headers, title.title().duration).map_err(|cause| Error::damaged(id.as_ref(), cause))?;
    let fragment_bytes: u64 = tracks.iter().flat_map(|track| &track.fragments).map(|piece| u64::from(piece.size)).sum();
    let length = header.len() as u64 + fragment_bytes;
    let fragments = stream::iter(in_time_order(tracks).zip(1u32..)).then(async |((track, piece), number)| {
        let mut fragment = read(track, piece).await?;
        if let Some(field) = fragment.get_mut(SEQUENCE_NUMBER) {
            field.copy_from_slice(&number.to_be_bytes());
        }
        Ok(fragment)
    });
    let url_id = title.url_id();
    let disposition = format!("attachment; filename*=UTF-8''{}.mp4", url_id.rsplit('/').next().unwrap_or_default());
    let body = streamed("video/mp4", length, stream::iter([Ok(header)]).chain(fragments));
    Ok(([(header::CONTENT_DISPOSITION, disposition)], body).into_response())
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

fn in_time_order(tracks: Vec<Arc<StoredTrack>>) -> impl Iterator<Item = (Arc<StoredTrack>, Piece)> {
    let mut cursors: Vec<_> = tracks.into_iter().map(|track| (track, 0u32)).collect();
    std::iter::from_fn(move || {
        let unfinished = cursors.iter_mut().filter(|(track, next)| (*next as usize) < track.fragments.len());
        let (track, next) = unfinished.min_by_key(|(track, next)| track.time_before(*next))?;
        let piece = *track.fragments.get(*next as usize)?;
        *next += 1;
        Some((track.clone(), piece))
    })
}
