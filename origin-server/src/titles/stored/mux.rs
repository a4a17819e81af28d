//! Puts stored tracks together in one fragmented MP4, without touching their frames.

use std::ops::Range;

use bytes::Bytes;
use futures_util::future::try_join_all;
use weir_media::mp4::{Packet, join_headers, samples};
use weir_media::{Layout, TrackId};

use super::store::{Reader, Urgency};
use crate::{Error, Result};

/// What comes before the first fragment of these tracks.
pub(super) async fn header(reader: &Reader, tracks: &[TrackId], urgency: Urgency) -> Result<Vec<u8>> {
    let headers = try_join_all(tracks.iter().map(|&track| reader.fetch(track, None, urgency))).await?;
    join_headers(&headers, reader.title.plan.title(0).duration).map_err(|cause| Error::Encode(cause.to_string()))
}

/// A fragment of exactly these packets, which need not start or end where the stored fragments do.
pub(super) async fn audio_fragment(reader: &Reader, audio: &Layout, wanted: Range<u32>) -> Result<Vec<u8>> {
    let mut packets = Vec::new();
    for number in audio.fragment_of(wanted.start)..=audio.fragment_of(wanted.end - 1) {
        let fragment = Bytes::from(reader.fetch(audio.id, Some(number), Urgency::Required).await?);
        let samples =
            (audio.frames_before(number)..).zip(samples(&fragment).map_err(|cause| Error::Encode(cause.into()))?);
        let samples = samples.filter(|(packet, _)| wanted.contains(packet));
        packets.extend(
            samples.map(|(packet, sample)| Packet { data: fragment.slice(sample.bytes), shown: packet.into() }),
        );
    }
    Ok(audio.write_fragment(wanted.start, &packets).map_err(|cause| Error::Encode(cause.to_string()))?.bytes)
}
