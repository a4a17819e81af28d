//! A feed's frames as fragmented MP4, with AAC audio, for HLS and recordings.

use std::ops::Range;

use weir_media::codec::{AAC_RATE, AudioCodec};
use weir_media::h264::with_lengths;
use weir_media::mp4::{self, Packet};

use super::feed::{Feed, FeedTrack};

const AAC: FeedTrack = FeedTrack::Audio(AudioCodec::Aac);

/// The GOPs that are whole in video and audio. Once the feed has ended, the last counts as it is.
pub(super) fn whole_gops(feed: &Feed) -> Range<u32> {
    let window = feed.window();
    let (start, newest) = (feed.title.gop_at(window.start), feed.title.gop_at(window.edge));
    let is_whole = |gop: u32| {
        let frames = (u64::from(gop) + 1) * u64::from(feed.rate.gop_frames());
        (feed.title.renditions.is_empty() || feed.held(FeedTrack::Video(0)).end >= frames)
            && (feed.title.audio.is_none() || feed.held(AAC).end >= aac_packet_at(feed, gop + 1))
    };
    let end = (start..=newest).rev().find(|&gop| window.ended || is_whole(gop)).map_or(start, |gop| gop + 1);
    if feed.is_empty() { start..start } else { start..end }
}

/// What comes before the fragments. `None` until the rendition has a keyframe.
pub(super) fn header(feed: &Feed, rendition: u8) -> Option<Vec<u8>> {
    let channels = feed.title.audio.as_ref().map(|audio| audio.channels);
    let Some(size) = feed.title.renditions.get(usize::from(rendition)) else { return mp4::live_header(None, channels) };
    let (track, gop_frames) = (FeedTrack::Video(rendition), u64::from(feed.rate.gop_frames()));
    let keyframe = feed.frame(track, feed.held(track).end.checked_sub(1)? / gop_frames * gop_frames)?;
    mp4::live_header(Some((video_track(feed), size, &keyframe)), channels)
}

/// These GOPs of a rendition, and their audio. `None` if the feed does not hold them.
pub(super) fn fragments(feed: &Feed, rendition: u8, gops: Range<u32>) -> Option<Vec<u8>> {
    let frame_at = |gop| u64::from(gop) * u64::from(feed.rate.gop_frames());
    let frames = frame_at(gops.start)..frame_at(gops.end).min(feed.held(FeedTrack::Video(0)).end);
    let frame = |number| {
        Some(Packet { data: with_lengths(&feed.frame(FeedTrack::Video(rendition), number)?), shown: number as i64 })
    };
    let video: Vec<_> = frames.clone().map(frame).collect::<Option<_>>()?;
    let held = feed.held(AAC);
    let packets = aac_packet_at(feed, gops.start).max(held.start)..aac_packet_at(feed, gops.end).min(held.end);
    let audio = packets.clone().map_while(|number| Some(Packet { data: feed.frame(AAC, number)?, shown: 0 })).collect();
    let tracks =
        [(video_track(feed), frames.start, video), (mp4::Track::endless(AAC_RATE, None), packets.start, audio)];
    let mut bytes = Vec::new();
    for ((track, first, packets), number) in tracks.into_iter().zip(2 * gops.start + 1..) {
        if !packets.is_empty() {
            bytes.extend(track.fragment(number, first, &packets).ok()?.bytes);
        }
    }
    Some(bytes).filter(|bytes| !bytes.is_empty())
}

fn video_track(feed: &Feed) -> mp4::Track {
    mp4::Track::endless(feed.rate, Some(feed.rate.gop_frames()))
}

/// Rounded up: the audio must reach a segment's end, or hls.js fetches the segment again at each switch.
fn aac_packet_at(feed: &Feed, gop: u32) -> u64 {
    (feed.title.gop_start(gop).as_secs() * AAC_RATE.fps()).ceil() as u64
}
