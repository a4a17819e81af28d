//! A recent keyframe of a feed, as a JPEG.

use std::time::{Duration, Instant};

use tokio::time::timeout;

use crate::titles::live::feed::Feed;

const HEIGHT: u16 = 480;
/// However many ask, ffmpeg runs no more often than this for a feed, and no longer.
const LIFE: Duration = Duration::from_secs(10);

pub(crate) async fn poster(feed: &Feed) -> Option<Vec<u8>> {
    let mut last = feed.poster.lock().await;
    if last.as_ref().is_none_or(|(made, _)| made.elapsed() > LIFE) {
        let keyframe = (0..=feed.title.rendition_within(HEIGHT)).rev().find_map(|rung| feed.recent_keyframe(rung))?;
        // Noted first, so that a request which is given up halfway still counts.
        let (_, jpeg) = last.insert((Instant::now(), None));
        *jpeg = timeout(LIFE, weir_ffmpeg::feed::poster(&keyframe)).await.ok().and_then(Result::ok);
    }
    last.as_ref()?.1.clone()
}
