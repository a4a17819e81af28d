//! `/download/ID`: the best rendition and the AAC sound as one MP4, made by interleaving their stored fragments.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::mux::{header, renumber};
use crate::Library;
use crate::http::body::{open_ended, streamed};
use crate::http::refusal::{Refusal, find};
use crate::store::{Reader, StoredTrack, TrackId, Urgency, url_id};

/// One that is not all encoded yet comes as fast as the encoder goes, and without a length.
pub(super) async fn download(State(library): State<Arc<Library>>, Path(id): Path<String>) -> Result<Response, Refusal> {
    let title = find(&library, &id).await?;
    let best = title.tracks.iter().rfind(|track| track.layout.is_picture());
    let tracks: Vec<_> = best.into_iter().chain(title.track(TrackId::Aac)).cloned().collect();
    let reader = Arc::new(Reader::new(title, Arc::default()));
    let ids: Vec<_> = tracks.iter().map(|track| track.layout.id).collect();
    let header = header(&reader, &ids, Urgency::Wished).await?;
    let length = tracks.iter().map(|track| track.bytes(0..u32::MAX)).chain([Some(header.len() as u64)]).sum();
    let fragments = stream::iter(in_time_order(tracks).zip(1u32..)).then(move |((track, fragment), number)| {
        let reader = reader.clone();
        async move { reader.fetch(track, Some(fragment), Urgency::Wished).await.map(|bytes| renumber(bytes, number)) }
    });
    let parts = stream::iter([Ok(header)]).chain(fragments);
    let body = match length {
        Some(length) => streamed("video/mp4", length, parts),
        None => open_ended("video/mp4", parts),
    };
    let disposition = format!("attachment; filename*=UTF-8''{}.mp4", url_id(id.rsplit('/').next().unwrap_or_default()));
    Ok(([(header::CONTENT_DISPOSITION, disposition)], body).into_response())
}

fn in_time_order(tracks: Vec<Arc<StoredTrack>>) -> impl Iterator<Item = (TrackId, u32)> {
    let mut cursors: Vec<_> = tracks.into_iter().map(|track| (track.layout.clone(), 0u32)).collect();
    std::iter::from_fn(move || {
        let unfinished = cursors.iter_mut().filter(|(layout, next)| *next < layout.fragment_count());
        let (layout, next) = unfinished.min_by_key(|(layout, next)| layout.time_before(*next))?;
        *next += 1;
        Some((layout.id, *next - 1))
    })
}
