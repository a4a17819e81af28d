//! What a title has beyond its quick ladder: the source itself and the efficient ladders; and what encodes it.

mod hardware;
mod ladders;
mod source;
mod uneven;

use std::fs;

use weir::Clock;
use weir_engine::Event;
use weir_wire::{Alternate, MediaTime};

use crate::library::marks::numbers;
use crate::origin::Origin;
use crate::viewer::Viewer;
use crate::watch::{open, until_event};

const EVERY_CODEC: &[&str] = &["avc1", "hev1", "vp09", "av01"];
const FPS: f64 = 30.0;

/// A viewer who speaks version 2 of the protocol.
pub async fn join_decoding(origin: &Origin, id: &str, decodes: &'static [&'static str]) -> Viewer {
    let session = open(origin, &format!("/wt/{id}?v=1&upto=2")).await;
    let mut viewer = Viewer::over(session, Clock::start(), MediaTime::ZERO);
    (viewer.decodes, viewer.keeps_video) = (decodes, true);
    viewer
}

async fn watch_whole(origin: &Origin, id: &str, decodes: &'static [&'static str]) -> Viewer {
    let mut viewer = join_decoding(origin, id, decodes).await;
    until_event(&mut viewer, Event::Ended).await;
    viewer
}

/// The codec of the last frame that was decoded, unless that is the quick ladder's.
pub fn last_alternate(viewer: &Viewer) -> Option<&str> {
    Some(&Alternate::find(viewer.receiver.alternates(), *viewer.seen.renditions.last()?)?.codec)
}

/// Decodes all that a viewer was sent of a numbered source, and asserts that each frame came with its own time.
/// `first` is the number of the frame at time zero.
#[track_caller]
pub fn assert_frames_match_times(viewer: &Viewer, first: i64) {
    let frames: Vec<_> = viewer.seen.renditions.iter().zip(&viewer.seen.encoded).collect();
    assert!(!frames.is_empty());
    for run in frames.chunk_by(|one, next| one.0 == next.0) {
        let codec = Alternate::find(viewer.receiver.alternates(), *run[0].0).map_or("avc1", |it| &it.codec[..4]);
        let packets = run.iter().map(|(_, (_, data))| &data[..]);
        let (suffix, bytes) = match codec {
            "avc1" => (".h264", packets.collect::<Vec<_>>().concat()),
            "hev1" => (".hevc", packets.collect::<Vec<_>>().concat()),
            "vp09" => (".ivf", in_ivf(b"VP90", packets)),
            _ => (".ivf", in_ivf(b"AV01", packets)),
        };
        let file = tempfile::NamedTempFile::with_suffix(suffix).unwrap();
        fs::write(&file, bytes).unwrap();
        let number_at = |time: MediaTime| (first + (time.as_secs() * FPS).round() as i64) as u32;
        let mut expected: Vec<_> = run.iter().map(|(_, (time, _))| number_at(*time)).collect();
        let mut decoded = numbers(file.path());
        expected.sort_unstable();
        decoded.sort_unstable();
        assert_eq!(decoded, expected, "{codec}");
    }
}

fn in_ivf<'a>(tag: &[u8], packets: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut file = [b"DKIF\0\0\x20\0", tag, &[0; 4], &[30, 0, 0, 0, 1, 0, 0, 0], &[0; 8]].concat();
    for (data, place) in packets.zip(0u64..) {
        file.extend([&(data.len() as u32).to_le_bytes()[..], &place.to_le_bytes(), data].concat());
    }
    file
}
