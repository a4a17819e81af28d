//! A recent keyframe of a feed, as a JPEG.

use std::time::{Duration, Instant};

use tokio::time::timeout;
use weir_engine::media::Window;

use crate::titles::live::feed::{Feed, FeedTrack};

const HEIGHT: u16 = 480;
/// However many ask, ffmpeg runs no more often than this for a feed, and no longer.
const LIFE: Duration = Duration::from_secs(10);

pub(crate) async fn poster(feed: &Feed) -> Option<Vec<u8>> {
    let mut last = feed.poster.lock().await;
    if last.as_ref().is_none_or(|(made, _)| made.elapsed() > LIFE) {
        let Window { top, edge, .. } = feed.window();
        let track = FeedTrack::Video(feed.title.rendition_within(HEIGHT).min(top));
        let gop = feed.segment(track, feed.title.gop_at(edge))?;
        // Noted first, so that a request which is given up halfway still counts.
        let (_, jpeg) = last.insert((Instant::now(), None));
        *jpeg = timeout(LIFE, weir_ffmpeg::feed::poster(&gop.first()?.data)).await.ok().and_then(Result::ok);
    }
    last.as_ref()?.1.clone()
}
