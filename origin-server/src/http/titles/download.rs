//! `/download/ID`: the best rendition and the AAC sound as one MP4, made by interleaving their stored fragments.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::mux::{header, renumber};
use crate::Library;
use crate::http::body::{read, streamed};
use crate::http::refusal::{Refusal, find};
use crate::store::{Piece, StoredTrack};

pub(super) async fn download(State(library): State<Arc<Library>>, Path(id): Path<String>) -> Result<Response, Refusal> {
    let title = find(&library, &id)?;
    let tracks: Vec<_> = title.renditions.last().into_iter().chain(&title.aac).cloned().collect();
    let header = header(&tracks, title.title().duration).await?;
    let fragment_bytes: u64 = tracks.iter().flat_map(|track| &track.fragments).map(|piece| u64::from(piece.size)).sum();
    let length = header.len() as u64 + fragment_bytes;
    let fragments = stream::iter(in_time_order(tracks).zip(1u32..))
        .then(async |((track, piece), number)| read(track, piece).await.map(|fragment| renumber(fragment, number)));
    let url_id = title.url_id();
    let disposition = format!("attachment; filename*=UTF-8''{}.mp4", url_id.rsplit('/').next().unwrap_or_default());
    let body = streamed("video/mp4", length, stream::iter([Ok(header)]).chain(fragments));
    Ok(([(header::CONTENT_DISPOSITION, disposition)], body).into_response())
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
