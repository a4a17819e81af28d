//! The filter graphs that bring any source to one timeline, frame rate, colour space and sample rate.
//!
//! ffmpeg rebuilds a graph when its input changes size or layout midway, so the filters here work from timestamps
//! and not from what they have seen.

use weir_wire::Span;

use super::ladder::Rung;
use super::probe::{Colour, Picture};
use super::sound::Sound;
use crate::store::SAMPLE_RATE;

/// The luminance, in nits, of diffuse white in HDR video (ITU-R BT.2408).
const HDR_REFERENCE_WHITE: u32 = 203;
/// Gaps and overlaps in the sound are mended once they add up to this many seconds.
const MAX_SOUND_DRIFT: f64 = 0.02;

/// Gives the pads `[rung0]`, `[rung1]` and so on. Colour is converted once, at the size of the highest rung.
pub(super) fn picture(picture: &Picture, origin: Span, rungs: &[Rung]) -> String {
    let Some(Rung { width, height, .. }) = rungs.last() else { return String::new() };
    let deinterlace = if picture.interlaced { "bwdif=mode=send_frame," } else { "" };
    let convert = match picture.colour {
        Colour::Standard { matrix } => {
            format!("scale={width}:{height}:in_color_matrix={matrix}:out_color_matrix=bt709:out_range=tv")
        }
        Colour::High { transfer } => format!(
            "scale={width}:{height},zscale=tin={transfer}:min=bt2020nc:pin=bt2020:t=linear:npl={HDR_REFERENCE_WHITE},\
             format=gbrpf32le,zscale=p=bt709,tonemap=mobius:desat=0,zscale=t=bt709:m=bt709:r=tv"
        ),
    };
    let mut graph = format!(
        "[0:{stream}]{deinterlace}settb=AVTB,setpts=PTS-({origin}),fps={frames}/{seconds}:eof_action={last_frame},\
         trim=start_pts=0,{convert},format=yuv420p,\
         setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=bt709,split={count}",
        stream = picture.stream,
        origin = origin.as_micros(),
        frames = picture.rate.frames,
        seconds = picture.rate.seconds,
        last_frame = if picture.overstates_rate { "pass" } else { "round" },
        count = rungs.len(),
    );
    graph.extend((0..rungs.len()).map(|number| format!("[top{number}]")));
    for (number, Rung { width, height, .. }) in rungs.iter().enumerate() {
        graph += &format!(";[top{number}]scale={width}:{height},setsar=1[rung{number}]");
    }
    graph
}

/// Gives the pads `[opus0]` and `[aac]` for the first track, and `[opus1]` and so on for the others.
pub(super) fn sound(number: usize, sound: &Sound, origin: Span) -> String {
    // A rebuilt graph would pad from zero again, so ask only where it is needed.
    let pad_start = if sound.starts_late { ":first_pts=0" } else { "" };
    let split = if number == 0 { ",asplit[aac]" } else { "" };
    format!(
        "[0:{stream}]asetpts=PTS-({origin})/TB,\
         aresample={SAMPLE_RATE}:async=1:min_hard_comp={MAX_SOUND_DRIFT}:rematrix_maxval=1{pad_start},\
         aformat=sample_fmts=fltp:channel_layouts={layout},atrim=start=0{split}[opus{number}]",
        stream = sound.stream,
        origin = origin.as_secs(),
        layout = if sound.stereo { "stereo" } else { "mono" },
    )
}
