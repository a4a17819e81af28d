//! `/download/ID`: the best rendition and the AAC audio as one MP4, made by interleaving their stored fragments.

use std::sync::Arc;

use futures_util::{StreamExt, stream};
use weir_media::TrackId;
use weir_media::codec::VideoCodec;
use weir_media::mp4::renumber;
use weir_store::StoredTrack;

use super::mux::header;
use super::store::{Reader, StoredTitle, Urgency};
use crate::Result;
use crate::titles::{Body, Content};

/// One that is not all encoded yet comes as fast as the encoder goes, and without a length.
pub(super) async fn file(title: Arc<StoredTitle>, id: &str) -> Result<Content> {
    let efficient = title.ladder(VideoCodec::H264).next_back().filter(|top| top.is_joined());
    let best = efficient.or(title.tracks.iter().rfind(|track| track.layout.is_video()));
    let tracks: Vec<_> = best.into_iter().chain(title.best_aac()).cloned().collect();
    let reader = Arc::new(Reader::new(title, Arc::default()));
    let ids: Vec<_> = tracks.iter().map(|track| track.layout.id).collect();
    let header = header(&reader, &ids, Urgency::Preferred).await?;
    let length = tracks.iter().map(|track| track.bytes(0..u32::MAX)).chain([Some(header.len() as u64)]).sum();
    let fragments = stream::iter(in_time_order(tracks).zip(1u32..)).then(move |((track, fragment), number)| {
        let reader = reader.clone();
        async move { reader.fetch(track, Some(fragment), Urgency::Preferred).await.map(|bytes| renumber(bytes, number)) }
    });
    let parts = stream::iter([Ok(header)]).chain(fragments).boxed();
    let name = format!("{}.mp4", id.rsplit('/').next().unwrap_or_default());
    Ok(Content { media_type: "video/mp4", body: Body::Download { name, length, parts }, cache_control: None })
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
