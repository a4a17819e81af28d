//! The encoder and muxer settings. A run writes all its tracks to one fragmented MP4 on its standard output.

use super::ladder::Rung;
use crate::store::{Layout, TrackId};

pub(crate) const OPUS_PACKET_SAMPLES: u32 = 960;
pub(crate) const AAC_PACKET_SAMPLES: u32 = 1024;
/// libopus's delay, in samples.
pub(crate) const OPUS_PRE_SKIP: u32 = 312;

const FRAGMENTED_MP4: &str = "-map_metadata -1 -map_chapters -1 -flush_packets 1 -f mp4 \
    -movflags +empty_moov+delay_moov+default_base_moof+separate_moof+skip_trailer";
/// No frame refers to a B frame, so any of them, and any tail of a GOP, can be left out.
const THINNABLE: &str = "bframes=3:b-adapt=0:b-pyramid=none:scenecut=0:open-gop=0";
/// The rate limit, and the buffer in GOPs, as multiples of the target. No GOP can be larger than their sum.
const PEAK_RATE: f64 = 1.1;
const BUFFER_GOPS: f64 = 0.7;
/// The NAL unit type that x264 writes its 700-byte banner in, ahead of the first frame.
const SEI: u8 = 6;
/// Ends the options of a `scale` filter. JPEG is always full-range BT.601.
pub(super) const JPEG_COLOUR: &str = "out_color_matrix=bt601:out_range=pc,format=yuvj420p";

/// `layout` is that of any one of them.
pub(super) fn renditions(rungs: &[Rung], layout: &Layout) -> String {
    let (rate, mut outputs) = (layout.rate, String::new());
    for (number, rung) in rungs.iter().enumerate() {
        outputs += &format!(
            "-map [out{number}] -level:v:{number} {level} \
             -b:v:{number} {target} -maxrate:v:{number} {peak} -bufsize:v:{number} {buffer} ",
            level = rung.level(rate.fps()),
            target = rung.bitrate.as_bps(),
            peak = (rung.bitrate * PEAK_RATE).as_bps(),
            buffer = (rung.bitrate * (BUFFER_GOPS * rate.gop().as_secs())).as_bps(),
        );
    }
    let gop = rate.gop_frames();
    // With an interval of 1, x264 declares an intra profile without reorder limits; so keyframes are forced as well.
    let interval = gop.max(2);
    format!(
        "{outputs} -fps_mode cfr -r {frames}/{seconds} -c:v libx264 -preset veryfast -profile:v high \
         -x264-params {THINNABLE}:keyint={interval}:repeat-headers=1:stitchable=1 \
         -force_key_frames expr:not(mod(n,{gop})) -forced-idr 1 -bsf:v filter_units=remove_types={SEI} \
         -color_range tv -colorspace bt709 -color_primaries bt709 -color_trc bt709 \
         {FRAGMENTED_MP4}+frag_keyframe pipe:1",
        frames = rate.frames,
        seconds = rate.seconds,
    )
}

pub(super) fn sound(layouts: &[Layout]) -> String {
    let mut outputs = String::new();
    for (number, layout) in layouts.iter().enumerate() {
        outputs += &format!("-map [out{number}] -b:a:{number} {} -c:a:{number} ", layout.bitrate.as_bps());
        outputs += match layout.id {
            TrackId::Aac => "aac -aac_coder fast ",
            _ => "libopus -vbr constrained -frame_duration 20 ",
        };
    }
    format!("{outputs} {FRAGMENTED_MP4} -frag_duration 500000 pipe:1")
}
