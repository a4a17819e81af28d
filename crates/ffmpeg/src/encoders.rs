//! The options of each encoder, for files and for feeds.

use weir_media::codec::{AudioCodec, VideoCodec};
use weir_media::h264::{NAL_SEI, level};
use weir_media::{ExactRate, MAX_LONG_GOP_FRAMES, Rung, SLOW_FPS};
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
/// Above the first height a live rung takes a faster preset, and above the second it is cut in slices for several cores.
const LIVE_SMALL_HEIGHTS: (u16, u16) = (144, 360);
/// The CRF of an efficient ladder's top rung, and of each below it in turn. A lower rung is for a thinner link, where
/// a coarser picture at a larger size looks better for its bytes.
const X264_CRFS: [u8; 5] = [24, 26, 27, 28, 29];
const SVT_AV1_CRFS: [u8; 5] = [32, 38, 40, 41, 42];
/// A picture that stands still is refined from frame to frame, so a far higher CRF gives it the same quality.
const SVT_AV1_STILL_CRFS: [u8; 5] = [59, 63, 63, 63, 63];
/// An efficient rung's bitrate cap as a multiple of its rung's target, and the seconds at that rate in its VBV buffer.
const EFFICIENT_CAP: f64 = 1.5;
const EFFICIENT_BUFFER_SECONDS: f64 = 2.0;
const BT709: &str = "-color_range tv -colorspace bt709 -color_primaries bt709 -color_trc bt709";
/// Ends the options of a `scale` filter. JPEG is always full-range BT.601.
pub const JPEG_COLOUR: &str = "out_color_matrix=bt601:out_range=pc,format=yuvj420p";

#[derive(Clone, Copy, PartialEq)]
pub enum Tuning {
    /// The encoder may look ahead and reorder.
    File,
    /// Each frame comes out before the next goes in.
    Live,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Footage {
    Moving,
    /// Slides, screen recordings and the like.
    Still,
}

/// For video stream `index` of an output.
pub fn h264(index: usize, rung: &Rung, rate: ExactRate, tuning: Tuning) -> String {
    let (options, params, peak, buffer_seconds) = if tuning == Tuning::File {
        ("-preset veryfast".into(), THINNABLE, PEAK_RATE, BUFFER_GOPS * rate.gop().as_secs())
    } else {
        let preset = if rung.short_side() <= LIVE_SMALL_HEIGHTS.0 { "veryfast" } else { "superfast" };
        let threads = u8::from(rung.short_side() <= LIVE_SMALL_HEIGHTS.1);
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
         -force_key_frames expr:not(mod(n,{gop})) -forced-idr 1 -bsf filter_units=remove_types={NAL_SEI} {BT709}",
        level = level(rung.width, rung.height, rate.fps()),
        peak = (rung.bitrate * peak).as_bps(),
        buffer = (rung.bitrate * buffer_seconds).as_bps(),
        gop = rate.gop_frames(),
        keyint = rate.gop_frames().max(2),
    );
    for_stream('v', index, &options)
}

/// The most that a GOP of a file's quick rung holds.
pub fn max_gop_bytes(rung: &Rung, rate: ExactRate) -> usize {
    rung.bitrate.bytes_in(rate.gop() * (PEAK_RATE + BUFFER_GOPS))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hardware {
    Nvenc,
    QuickSync,
    VaApi,
    VideoToolbox,
}

impl Hardware {
    /// In order of preference.
    pub(crate) const ALL: [Self; 4] = [Self::Nvenc, Self::QuickSync, Self::VaApi, Self::VideoToolbox];

    /// As ffmpeg knows it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Nvenc => "h264_nvenc",
            Self::QuickSync => "h264_qsv",
            Self::VaApi => "h264_vaapi",
            Self::VideoToolbox => "h264_videotoolbox",
        }
    }

    /// The global options that open it.
    pub(crate) fn device(self) -> &'static str {
        if self == Self::VaApi { "-init_hw_device vaapi=gpu -filter_hw_device gpu" } else { "" }
    }

    /// Ends a filter chain that feeds it.
    pub(crate) fn upload(self) -> &'static str {
        match self {
            Self::VaApi => ",format=nv12,hwupload",
            Self::QuickSync => ",format=nv12",
            Self::Nvenc | Self::VideoToolbox => "",
        }
    }

    /// As [`h264`] for a file.
    pub(crate) fn h264(self, index: usize, rung: &Rung, rate: ExactRate) -> String {
        let own = match self {
            Self::Nvenc => "-preset p4 -rc vbr -b_ref_mode disabled -no-scenecut 1 -forced-idr 1",
            Self::QuickSync => "-preset faster -b_strategy 0 -adaptive_i 0 -forced_idr 1",
            Self::VaApi => "-rc_mode VBR -b_depth 1",
            Self::VideoToolbox => "-allow_sw 0",
        };
        // Under MP4 they keep their parameter sets for the header, and `dump_extra` repeats those at each keyframe.
        let options = format!(
            "-c {name} {own} -profile high -level {level} -b {target} -maxrate {peak} -bufsize {buffer} \
             -bf 3 -g {gop} -flags +cgop -force_key_frames expr:not(mod(n,{gop})) \
             -bsf dump_extra,filter_units=remove_types={NAL_SEI} {BT709}",
            name = self.name(),
            level = level(rung.width, rung.height, rate.fps()),
            target = rung.bitrate.as_bps(),
            peak = (rung.bitrate * PEAK_RATE).as_bps(),
            buffer = (rung.bitrate * (BUFFER_GOPS * rate.gop().as_secs())).as_bps(),
            gop = rate.gop_frames(),
        );
        for_stream('v', index, &options)
    }
}

/// The name of the encoder that makes a codec's efficient ladder.
pub fn efficient_encoder(codec: VideoCodec) -> &'static str {
    if codec == VideoCodec::H264 { "libx264" } else { "libsvtav1" }
}

/// For video stream `index` of an output: a rung that has `above` higher ones.
pub fn efficient(
    index: usize,
    codec: VideoCodec,
    (rung, above): (&Rung, usize),
    rate: ExactRate,
    footage: Footage,
) -> String {
    let (crfs, preset, screen_tools) = match (codec, footage) {
        (VideoCodec::H264, _) => (X264_CRFS, "medium", ""),
        (VideoCodec::Av1, Footage::Moving) => (SVT_AV1_CRFS, "8", ""),
        // Nearly all of its bytes are keyframes, on which a slower search pays.
        (VideoCodec::Av1, Footage::Still) => (SVT_AV1_STILL_CRFS, "6", ":scm=1"),
    };
    // The run forces the keyframes. Frames may come unevenly, so rate control is told the title's rate.
    let ExactRate { frames, seconds } = rate;
    let (crf, cap) = (crfs[above.min(crfs.len() - 1)], rung.bitrate * EFFICIENT_CAP);
    let own = match codec {
        VideoCodec::H264 => format!(
            "-profile high -level {level} -bufsize {buffer} -bsf filter_units=remove_types={NAL_SEI} \
             -x264-params fps={frames}/{seconds}:keyint=infinite:scenecut=0:open-gop=0:bframes=3:stitchable=1:repeat-headers=1 \
             -forced-idr 1",
            level = level(rung.width, rung.height, rate.fps()),
            buffer = (cap * EFFICIENT_BUFFER_SECONDS).as_bps(),
        ),
        VideoCodec::Av1 => format!(
            "-g {MAX_LONG_GOP_FRAMES} -svtav1-params fps-num={frames}:fps-denom={seconds}:scd=0:irefresh-type=2:\
             enable-force-key-frames=1{screen_tools}"
        ),
    };
    let encoder = efficient_encoder(codec);
    for_stream('v', index, &format!("-c {encoder} -preset {preset} -crf {crf} -maxrate {} {own} {BT709}", cap.as_bps()))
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
