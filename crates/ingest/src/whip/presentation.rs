//! Gives frames their presentation times where the publisher has not.
//!
//! RTP's timestamps should be those, but OBS sends decode times, and with B frames the two differ. The slices' picture
//! order counts (ITU-T H.264, 8.2.1.1) then give the order away. If a frame is the `index`th since its keyframe in
//! decode order and the `rank`th on the screen, it is presented `rank - index + delay` frames after it is decoded.

use h264_reader::Context;
use h264_reader::nal::pps::PicParameterSet;
use h264_reader::nal::slice::{PicOrderCountLsb, SliceHeader};
use h264_reader::nal::sps::{PicOrderCntType, SeqParameterSet};
use h264_reader::nal::{Nal, RefNal, UnitType};

use super::depacketizer::Frame;

/// H.264 lets a decoder hold back no more frames.
const MAX_DELAY: i64 = 16;

#[derive(Default)]
pub(super) struct Presentation {
    parameter_sets: Context,
    /// The timestamp and order count of the frame before.
    previous: Option<(u32, i64)>,
    index: i64,
    /// What the frames so far have shown.
    seen: Pattern,
    /// The same as of the last keyframe, so that all the frames of a GOP are timed alike.
    used: Pattern,
}

#[derive(Clone, Copy, Default)]
struct Pattern {
    /// Whether a frame has had a later timestamp than the one before it, but an earlier place on the screen.
    has_decode_times: bool,
    /// Most encoders count two for a frame.
    counts_by_one: bool,
    /// The most frames by which one has been decoded after its place on the screen.
    delay: i64,
    /// The least ticks between two frames. OBS has a constant frame rate.
    interval: Option<i64>,
}

impl Presentation {
    /// Takes frames in decode order. Gives `None` for the rest of the GOP in which the timestamps prove to be decode
    /// times, since the frames that it has given already cannot be moved.
    pub fn timestamp_of(&mut self, frame: &Frame) -> Option<u32> {
        if frame.is_key {
            (self.previous, self.index, self.used) = (None, 0, self.seen);
        }
        let Some(count) = self.order_count(frame) else { return Some(frame.timestamp) };
        if let Some((timestamp, count_before)) = self.previous.replace((frame.timestamp, count)) {
            let ticks = i64::from(frame.timestamp.wrapping_sub(timestamp).cast_signed());
            if ticks > 0 {
                self.seen.has_decode_times |= count < count_before;
                self.seen.interval = Some(self.seen.interval.map_or(ticks, |least| least.min(ticks)));
            }
        }
        self.seen.counts_by_one |= count % 2 != 0;
        let ahead = (if self.seen.counts_by_one { count } else { count / 2 }) - self.index;
        self.index += 1;
        self.seen.delay = self.seen.delay.max(-ahead).min(MAX_DELAY);
        match (self.used.has_decode_times, self.seen.has_decode_times) {
            (true, _) => {
                let ticks = (ahead + self.used.delay).wrapping_mul(self.used.interval?);
                Some(frame.timestamp.wrapping_add(ticks as u32))
            }
            (false, true) => None,
            (false, false) => Some(frame.timestamp),
        }
    }

    /// `None` if the stream has no counts, as when it cannot have B frames.
    fn order_count(&mut self, frame: &Frame) -> Option<i64> {
        let sets = &mut self.parameter_sets;
        for unit in frame.units.iter().map(|unit| RefNal::new(unit, &[], true)) {
            let header = unit.header().ok()?;
            match header.nal_unit_type() {
                UnitType::SeqParameterSet => sets.put_seq_param_set(SeqParameterSet::from_bits(unit.rbsp_bits()).ok()?),
                UnitType::PicParameterSet => {
                    sets.put_pic_param_set(PicParameterSet::from_bits(sets, unit.rbsp_bits()).ok()?);
                }
                UnitType::SliceLayerWithoutPartitioningIdr | UnitType::SliceLayerWithoutPartitioningNonIdr => {
                    let (slice, sps, _) = SliceHeader::from_bits(sets, &mut unit.rbsp_bits(), header, None).ok()?;
                    let PicOrderCntType::TypeZero { log2_max_pic_order_cnt_lsb_minus4: bits } = sps.pic_order_cnt
                    else {
                        return None;
                    };
                    let (PicOrderCountLsb::Frame(low_bits)
                    | PicOrderCountLsb::FieldsAbsolute { pic_order_cnt_lsb: low_bits, .. }) = slice.pic_order_cnt_lsb?
                    else {
                        return None;
                    };
                    // A slice holds only the low bits. The count is the one with those that is nearest to the last.
                    let (half, last) = (8 << bits, self.previous.map_or(0, |(_, count)| count));
                    return Some(last + (i64::from(low_bits) - last + half).rem_euclid(2 * half) - half);
                }
                _ => {}
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;
    use std::time::Instant;

    use super::*;

    const GOP: usize = 40;
    const TICKS: i64 = 3000;

    /// Three GOPs by x264: each frame's NAL units, and its decode and presentation timestamps.
    fn encode(b_frames: &str) -> Vec<(Vec<Vec<u8>>, [u32; 2])> {
        let [stream, list] = ["h264", "framecrc"].map(|format| {
            let input = "-v error -f lavfi -i testsrc2=s=64x64:r=30:d=4 -c:v libx264 -threads 1";
            let arguments = format!("{input} -x264-params keyint={GOP}:scenecut=0:b-adapt=0:{b_frames} -f {format} -");
            Command::new("ffmpeg").args(arguments.split(' ')).output().unwrap().stdout
        });
        let (list, mut rest) = (String::from_utf8(list).unwrap(), &stream[..]);
        let frames = list.lines().filter(|line| !line.starts_with('#')).map(|line| {
            let field = |at| line.split(',').nth(at).unwrap().trim().parse::<i64>().unwrap();
            let lengths = weir_media::h264::with_lengths(rest.split_off(..field(4) as usize).unwrap());
            let (mut units, mut bytes) = (Vec::new(), &lengths[..]);
            while let Some((&length, after)) = bytes.split_first_chunk() {
                bytes = after;
                units.push(bytes.split_off(..u32::from_be_bytes(length) as usize).unwrap().to_vec());
            }
            (units, [1, 2].map(|at| (field(at) * TICKS) as u32))
        });
        frames.collect()
    }

    #[test]
    fn frames_get_their_presentation_times_whichever_kind_the_publisher_sends() {
        for b_frames in ["bframes=0", "bframes=2:b-pyramid=none", "bframes=3"] {
            let frames = encode(b_frames);
            assert_eq!(frames.len(), 3 * GOP);
            let [from_decode_times, from_presentation_times] = [0, 1].map(|sent| {
                let mut presentation = Presentation::default();
                Vec::from_iter(frames.iter().enumerate().map(|(index, (units, times))| {
                    let (units, is_key) = (units.clone(), index % GOP == 0);
                    presentation.timestamp_of(&Frame { timestamp: times[sent], is_key, units, began: Instant::now() })
                }))
            });
            let expected: Vec<_> = frames.iter().map(|(_, times)| Some(times[1])).collect();
            assert_eq!(from_presentation_times, expected, "{b_frames}");
            assert_eq!(from_decode_times[GOP..], expected[GOP..], "{b_frames}");
            let passed = from_decode_times[..GOP].iter().flatten().count();
            assert_eq!(passed, if b_frames == "bframes=0" { GOP } else { 2 }, "{b_frames}");
        }
    }
}
