//! Reads the parts of a fragmented MP4: its header, and the frames in one fragment.

use std::ops::Range;

use mp4_atom::{Decode, Ftyp, Moof, Moov};
use weir_wire::MAX_FRAME_BYTES;

use crate::{MAX_LONG_GOP_FRAMES, Malformed};

/// One frame of a fragment.
#[derive(Debug, PartialEq)]
pub struct Sample {
    /// Where it lies in the fragment.
    pub bytes: Range<usize>,
    /// When it is shown, in the track's ticks after the fragment's first decode time.
    pub shown: i64,
    pub duration: u32,
}

/// The boxes that come before the first fragment.
pub fn parse_header(mut header: &[u8]) -> mp4_atom::Result<(Ftyp, Moov)> {
    Ok((Ftyp::decode(&mut header)?, Moov::decode(&mut header)?))
}

/// The frames of a `moof` and its `mdat`, in decode order. They lie within `fragment` and do not overlap.
pub fn samples(fragment: &[u8]) -> Result<Vec<Sample>, Malformed> {
    let moof = Moof::decode(&mut &*fragment).map_err(|_| "a fragment has no readable moof box")?;
    let [track] = moof.traf.as_slice() else { return Err("a fragment does not hold exactly one track") };
    let [run] = track.trun.as_slice() else { return Err("a fragment does not hold exactly one run of frames") };
    if !(1..=MAX_LONG_GOP_FRAMES).contains(&run.samples.len()) {
        return Err("a fragment holds no frames, or too many");
    }
    let mut start = run.data_offset.and_then(|offset| usize::try_from(offset).ok()).ok_or("frames have no offset")?;
    let mut decoded = 0;
    let samples = run.samples.iter().map(|entry| {
        let size = entry.size.or(track.tfhd.default_sample_size).ok_or("a frame has no size")? as usize;
        let duration = entry.duration.or(track.tfhd.default_sample_duration).ok_or("a frame has no duration")?;
        if size > MAX_FRAME_BYTES || start + size > fragment.len() {
            return Err("a frame is too large");
        }
        let sample = Sample { bytes: start..start + size, shown: decoded + entry.cts.unwrap_or(0), duration };
        start += size;
        decoded += i64::from(duration);
        Ok(sample)
    });
    samples.collect()
}

/// The track that a fragment belongs to.
pub fn track_id(fragment: &[u8]) -> Option<u32> {
    Some(Moof::decode(&mut &*fragment).ok()?.traf.first()?.tfhd.track_id)
}
