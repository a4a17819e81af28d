//! The options of each encoder, for files and for feeds.

use weir_media::codec::AudioCodec;
use weir_media::h264::{NAL_SEI, level};
use weir_media::{ExactRate, Rung, SLOW_FPS};
use weir_wire::Bitrate;

/// No frame refers to a B frame, so any of them, and any tail of a GOP, can be left out.
const THINNABLE: &str = "bframes=3:b-adapt=0:b-pyramid=none:open-gop=0:stitchable=1";
/// A file's maximum rate, and its VBV buffer in GOPs, as multiples of the target. No GOP is larger than their sum.
const PEAK_RATE: f64 = 1.1;
const BUFFER_GOPS: f64 = 0.7;
/// The quality that a file under [`SLOW_FPS`] aims at.
const SLOW_CRF: u8 = 23;
/// A feed's VBV buffer, which bounds a keyframe: this many seconds at the rung's rate, and at least two frames.
const LIVE_BUFFER_SECONDS: f64 = 0.2;
/// Above this height, a live rung takes a faster preset, and is cut in slices for several cores.
const LIVE_SMALL_HEIGHT: u16 = 360;
/// Ends the options of a `scale` filter. JPEG is always full-range BT.601.
pub const JPEG_COLOUR: &str = "out_color_matrix=bt601:out_range=pc,format=yuvj420p";

#[derive(Clone, Copy, PartialEq)]
pub enum Tuning {
    /// The encoder may look ahead and reorder.
    File,
    /// Each frame comes out before the next goes in.
    Live,
}

/// For video stream `index` of an output.
pub fn h264(index: usize, rung: &Rung, rate: ExactRate, tuning: Tuning) -> String {
    let (options, params, peak, buffer_seconds) = if tuning == Tuning::File {
        ("-preset veryfast".into(), THINNABLE, PEAK_RATE, BUFFER_GOPS * rate.gop().as_secs())
    } else {
        let (preset, threads) = if rung.short_side() <= LIVE_SMALL_HEIGHT { ("veryfast", 1) } else { ("superfast", 0) };
        let options = format!("-preset {preset} -tune zerolatency -threads {threads}");
        // Past a quantizer of 51, x264 would save its small buffer by sending a flat grey frame.
        (options, "qpmax=51", 1.0, LIVE_BUFFER_SECONDS.max(2.0 / rate.fps()))
    };
    let is_slow = tuning == Tuning::File && rate.fps() < SLOW_FPS;
    let target = if is_slow { format!("-crf {SLOW_CRF}") } else { format!("-b {}", rung.bitrate.as_bps()) };
    // With `keyint=1`, x264 declares an intra profile without reorder limits; so keyframes are forced as well.
    // The SEI that is removed is x264's 700-byte banner.
    let options = format!(
        "-c libx264 {options} -profile high -level {level} {target} -maxrate {peak} -bufsize {buffer} \
         -x264-params {params}:scenecut=0:keyint={keyint}:repeat-headers=1 \
         -force_key_frames expr:not(mod(n,{gop})) -forced-idr 1 -bsf filter_units=remove_types={NAL_SEI} \
         -color_range tv -colorspace bt709 -color_primaries bt709 -color_trc bt709",
        level = level(rung.width, rung.height, rate.fps()),
        peak = (rung.bitrate * peak).as_bps(),
        buffer = (rung.bitrate * buffer_seconds).as_bps(),
        gop = rate.gop_frames(),
        keyint = rate.gop_frames().max(2),
    );
    for_stream('v', index, &options)
}

/// For audio stream `index` of an output.
pub fn audio(index: usize, codec: AudioCodec, bitrate: Bitrate, tuning: Tuning) -> String {
    let encoder = match (codec, tuning) {
        (AudioCodec::Aac, _) => "aac -aac_coder fast",
        (AudioCodec::Opus, Tuning::File) => "libopus -vbr constrained -frame_duration 20",
        (AudioCodec::Opus, Tuning::Live) => "libopus -vbr constrained -frame_duration 20 -application lowdelay",
    };
    for_stream('a', index, &format!("-b {} -c {encoder}", bitrate.as_bps()))
}

/// Gives each option a stream specifier: `-b 1` becomes `-b:v:0 1`.
fn for_stream(kind: char, index: usize, options: &str) -> String {
    let specified =
        |word: &str| if word.starts_with('-') { format!("{word}:{kind}:{index} ") } else { format!("{word} ") };
    options.split_whitespace().map(specified).collect()
}
