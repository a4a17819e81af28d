//! `/download/ID`: the best rendition and the AAC audio as one MP4, made by interleaving their stored fragments.

use std::ops::Range;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use weir_media::TrackId;
use weir_media::codec::VideoCodec;
use weir_media::mp4::renumber;
use weir_store::{StoredTrack, hash};

use super::mux::header;
use super::store::{Reader, StoredTitle, Urgency};
use crate::titles::{Body, Content, Download};
use crate::{Error, Result};

const TAG_BYTES: usize = 12;

/// One that is not all encoded yet comes as fast as the encoder goes, and without a length or ranges.
pub(super) async fn file(title: Arc<StoredTitle>, id: &str, version: Option<&str>) -> Result<Content> {
    let efficient = title.ladder(VideoCodec::H264).next_back().filter(|top| top.is_joined());
    let best = efficient.or(title.tracks.iter().rfind(|track| track.layout.is_video()));
    let tracks: Vec<_> = best.into_iter().chain(title.best_aac()).cloned().collect();
    let reader = Arc::new(Reader::new(title, Arc::default()));
    let ids: Vec<_> = tracks.iter().map(|track| track.layout.id).collect();
    let header = header(&reader, &ids, Urgency::Preferred).await?;
    let order = in_time_order(tracks.clone());
    let size =
        |(track, fragment): (TrackId, u32)| Some(reader.title.track(track)?.bytes(fragment..fragment + 1)? as u32);
    let sizes: Option<Vec<u32>> = in_time_order(tracks).map(size).collect();
    let finished = sizes.as_ref().map(|sizes| {
        // Encoding a part again all but surely changes its size.
        let mut identity = [version.unwrap_or_default().as_bytes(), &header].concat();
        identity.extend(sizes.iter().flat_map(|size| size.to_be_bytes()));
        (header.len() as u64 + sizes.iter().copied().map(u64::from).sum::<u64>(), hash(&identity, TAG_BYTES))
    });
    let read = move |wanted: Range<u64>| {
        let mut end = header.len() as u64;
        let header = cut(header, 0, &wanted);
        let placed = order.zip(1u32..).filter_map(move |(fragment, number)| {
            let Some(sizes) = &sizes else { return Some((fragment, number, None)) };
            let (start, size) = (end, sizes[number as usize - 1]);
            end += u64::from(size);
            (start < wanted.end && end > wanted.start).then(|| (fragment, number, Some((start, size, wanted.clone()))))
        });
        let fragments = stream::iter(placed).then(move |((track, fragment), number, place)| {
            let reader = reader.clone();
            async move {
                let bytes = renumber(reader.fetch(track, Some(fragment), Urgency::Preferred).await?, number);
                match place {
                    None => Ok(bytes),
                    Some((start, size, wanted)) if bytes.len() == size as usize => Ok(cut(bytes, start, &wanted)),
                    // The client must see a failure, and not a file that is out of joint.
                    Some(_) => Err(Error::Unavailable("a title was mended while it was being sent".into())),
                }
            }
        });
        stream::iter([Ok(header)]).chain(fragments).boxed()
    };
    let name = format!("{}.mp4", id.rsplit('/').next().unwrap_or_default());
    let body = Body::Download(Download { name, finished, read: Box::new(read) });
    Ok(Content { media_type: "video/mp4", body, cache_control: None })
}

/// What is wanted of a part that lies at `start` in the file.
fn cut(mut part: Vec<u8>, start: u64, wanted: &Range<u64>) -> Vec<u8> {
    let [from, to] = [wanted.start, wanted.end].map(|at| at.saturating_sub(start).min(part.len() as u64) as usize);
    part.truncate(to);
    part.drain(..from);
    part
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
