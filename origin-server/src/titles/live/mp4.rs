//! A feed's frames as fragmented MP4, with AAC audio, for HLS and recordings.

use std::ops::Range;

use weir_media::ExactRate;
use weir_media::codec::{AAC_RATE, AudioCodec};
use weir_media::h264::with_lengths;
use weir_media::mp4::{self, Decoding, Packet};
use weir_wire::{FrameKind, MediaTime, Rendition};

use super::feed::{Feed, FeedTrack};

const AAC: FeedTrack = FeedTrack::Audio(AudioCodec::Aac);
/// The ticks in which the publisher's own frames are timed.
const TICKS: ExactRate = ExactRate { frames: 90_000, seconds: 1 };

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
    mp4::live_header(Some((video_track(feed), size, &feed.keyframe(rendition)?.data)), channels)
}

/// The same for the publisher's own video, which must have a keyframe at the start of `gop`.
pub(super) fn original_header(feed: &Feed, gop: u32) -> Option<Vec<u8>> {
    let (source, keyframe) = (feed.source.as_ref()?, feed.original_step(gop, |step| step.frames[0].data.clone())?);
    let size = Rendition { width: source.width, height: source.height, ..feed.title.renditions.last()?.clone() };
    let channels = feed.title.audio.as_ref().map(|audio| audio.channels);
    mp4::live_header(Some((original_track(feed)?, &size, &keyframe)), channels)
}

/// These GOPs of a rendition, and their audio. `None` if the feed does not hold them.
pub(super) fn fragments(feed: &Feed, rendition: u8, gops: Range<u32>) -> Option<Vec<u8>> {
    let frame_at = |gop| u64::from(gop) * u64::from(feed.rate.gop_frames());
    let frames = frame_at(gops.start)..frame_at(gops.end).min(feed.held(FeedTrack::Video(0)).end);
    let frame = |number| {
        Some(Packet { data: with_lengths(&feed.frame(FeedTrack::Video(rendition), number)?), shown: number as i64 })
    };
    let video: Vec<_> = frames.clone().map(frame).collect::<Option<_>>()?;
    let video = (!video.is_empty()).then(|| video_track(feed).fragment(2 * gops.start + 1, frames.start, &video));
    with_audio(feed, video.transpose().ok()?, gops)
}

/// One step of the publisher's own video, which must be whole, and its audio.
pub(super) fn original_fragments(feed: &Feed, gop: u32) -> Option<Vec<u8>> {
    let ticks = |time: MediaTime| (time.as_secs() * TICKS.fps()).round() as i64;
    let step = feed.original_step(gop, Clone::clone).unwrap_or_default();
    let (packets, times): (Vec<_>, Vec<_>) = (step.frames.iter().zip(&step.decoded))
        .filter(|(frame, _)| !frame.data.is_empty())
        .map(|(frame, &decoded)| {
            let decoding = Decoding { at: ticks(decoded), is_key: frame.kind == FrameKind::Key };
            (Packet { data: with_lengths(&frame.data), shown: ticks(frame.time) }, decoding)
        })
        .unzip();
    let (track, end) = (original_track(feed)?, step.decoded.last().copied().map_or(0, ticks));
    let video = (!packets.is_empty()).then(|| track.timed(2 * gop + 1, &packets, &times, end));
    with_audio(feed, video.transpose().ok()?, gop..gop + 1)
}

fn with_audio(feed: &Feed, video: Option<mp4::Fragment>, gops: Range<u32>) -> Option<Vec<u8>> {
    let held = feed.held(AAC);
    let packets = aac_packet_at(feed, gops.start).max(held.start)..aac_packet_at(feed, gops.end).min(held.end);
    let packet = |number| Some(Packet { data: feed.frame(AAC, number)?, shown: 0 });
    let audio: Vec<_> = packets.clone().map_while(packet).collect();
    let mut bytes = video.map(|fragment| fragment.bytes).unwrap_or_default();
    if !audio.is_empty() {
        let track = mp4::Track::endless(AAC_RATE, None);
        bytes.extend(track.fragment(2 * gops.start + 2, packets.start, &audio).ok()?.bytes);
    }
    Some(bytes).filter(|bytes| !bytes.is_empty())
}

fn original_track(feed: &Feed) -> Option<mp4::Track> {
    let delay = feed.title.frame_rate.interval().as_secs() * f64::from(feed.original()?.reorder_depth);
    let delay_ticks = (delay * TICKS.fps()).round() as u32;
    Some(mp4::Track { delay_ticks, ..mp4::Track::endless(TICKS, Some(1)) })
}

pub(super) fn video_track(feed: &Feed) -> mp4::Track {
    mp4::Track::endless(feed.rate, Some(feed.rate.gop_frames()))
}

/// Rounded up: the audio must reach a segment's end, or hls.js fetches the segment again at each switch.
fn aac_packet_at(feed: &Feed, gop: u32) -> u64 {
    (feed.title.gop_start(gop).as_secs() * AAC_RATE.fps()).ceil() as u64
}
