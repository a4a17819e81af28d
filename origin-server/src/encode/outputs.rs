//! The encoder and muxer settings of each file in a title.

use weir_engine::media::AUDIO_BLOCK_PACKETS;
use weir_wire::AUDIO_PACKET;

use super::ladder::Rung;
use crate::store::{AAC_FILE, ExactRate, POSTER_FILE, SOUND_TRACK_ID, opus_file, rendition_file};

/// `delay_moov` lets ffmpeg write the edit list that puts the first frame and the first sample at zero.
const FRAGMENTED_MP4: &str =
    "-map_metadata -1 -map_chapters -1 -f mp4 -movflags +empty_moov+delay_moov+default_base_moof+skip_trailer";
/// No frame refers to a B frame, so any of them, and any tail of a GOP, can be left out.
const THINNABLE: &str = "bframes=3:b-adapt=0:b-pyramid=none:scenecut=0:open-gop=0";
/// The rate limit, and the buffer in GOPs, as multiples of the target. No GOP can be larger than their sum.
const PEAK_RATE: f64 = 1.1;
const BUFFER_GOPS: f64 = 0.7;
/// The NAL unit type that x264 writes its 700-byte banner in, ahead of the first frame.
const SEI: u8 = 6;
/// Ends the options of a `scale` filter. JPEG is always full-range BT.601.
pub(super) const JPEG_COLOUR: &str = "out_color_matrix=bt601:out_range=pc,format=yuvj420p";

pub(super) fn rendition(number: usize, rung: &Rung, rate: ExactRate) -> String {
    let gop = rate.gop_frames();
    // With an interval of 1, x264 declares an intra profile without reorder limits; so keyframes are forced as well.
    let interval = gop.max(2);
    format!(
        "-map [rung{number}] -fps_mode cfr -r {frames}/{seconds} -c:v libx264 -preset veryfast -profile:v high \
         -b:v {target} -maxrate {peak} -bufsize {buffer} -x264-params {THINNABLE}:keyint={interval}:repeat-headers=1 \
         -force_key_frames expr:not(mod(n,{gop})) -forced-idr 1 -bsf:v filter_units=remove_types={SEI} \
         -color_range tv -colorspace bt709 -color_primaries bt709 -color_trc bt709 \
         {FRAGMENTED_MP4}+frag_keyframe {file}",
        frames = rate.frames,
        seconds = rate.seconds,
        target = rung.bitrate.as_bps(),
        peak = (rung.bitrate * PEAK_RATE).as_bps(),
        buffer = (rung.bitrate * (BUFFER_GOPS * rate.gop().as_secs())).as_bps(),
        file = rendition_file(rung.lines()),
    )
}

/// Only the first track is in HLS and downloads, so only it has AAC.
pub(super) fn sound(number: usize, stereo: bool) -> String {
    let block = AUDIO_PACKET.as_micros() * i64::from(AUDIO_BLOCK_PACKETS);
    let muxer =
        format!("{FRAGMENTED_MP4} -frag_duration {block} -streamid 0:{SOUND_TRACK_ID} -use_stream_ids_as_track_ids 1");
    let mut outputs = format!(
        "-map [opus{number}] -c:a libopus -b:a 64k -vbr constrained -frame_duration {packet_millis} {muxer} {file}",
        packet_millis = AUDIO_PACKET.as_micros() / 1000,
        file = opus_file(number),
    );
    if number == 0 {
        let rate = if stereo { "96k" } else { "64k" };
        outputs += &format!(" -map [aac] -c:a aac -aac_coder fast -b:a {rate} {muxer} {AAC_FILE}");
    }
    outputs
}

pub(super) fn poster() -> String {
    format!("-frames:v 1 -vf scale={JPEG_COLOUR} -q:v 5 -update 1 {POSTER_FILE}")
}
