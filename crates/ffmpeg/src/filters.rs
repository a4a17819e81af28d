//! The filter graphs that bring any source to one timeline, frame rate, colour space and sample rate.
//!
//! They work from timestamps and not from what they have seen. So a run gives the same frames and samples wherever it
//! starts, and ffmpeg may rebuild a graph when its input changes size or layout midway.

use std::ops::Range;

use weir_media::codec::SAMPLE_RATE;
use weir_media::{AudioStream, Colour, ExactRate, Grid, Revision, Rung, VideoStream};
use weir_wire::Span;

use crate::tone_map;

/// Video whose shape changes midway by more than this fraction gets black bars.
const MAX_STRETCH: f64 = 0.03;
/// When the frame rate is halved, every other frame lies exactly between two output times. This breaks the tie.
const TIE_BREAK: Span = Span::micros(1100);
/// Gaps and overlaps in the audio are corrected once they add up to this many seconds.
const MAX_AUDIO_DRIFT: f64 = 0.02;

/// Mixes as ITU-R BS.775 does: the front channels at their own level, and the centre and surrounds 3 dB down. ffmpeg
/// would lower them all by 7.7 dB to rule out clipping. Here the samples are floats, and [`LIMITER`] follows.
const DOWNMIX: &str = "aresample=rematrix_maxval=10";
/// Holds peaks at full scale, and changes nothing below it. It looks 5 ms ahead, and makes up for that delay.
const LIMITER: &str = "alimiter=limit=1:level=0:latency=1";

/// Gives exactly `frames` of the title, timed from zero, at the size of `rung`.
pub(super) fn video(video: &VideoStream, origin: Span, frames: Range<u32>, rung: &Rung) -> String {
    let (ExactRate { frames: rate, seconds }, Range { start, end }) = (video.rate, frames);
    let timing = format!(
        "fps={rate}/{seconds}:eof_action=pass,tpad=stop=-1:stop_mode=clone,\
         trim=start_pts={start}:end_pts={end},setpts=PTS-{start}"
    );
    timed_video(video, origin - TIE_BREAK, &timing, rung)
}

/// Gives the frames that the filters in `timing` choose, at the size of `rung`. They get microseconds from `origin`.
pub(super) fn timed_video(video: &VideoStream, origin: Span, timing: &str, rung: &Rung) -> String {
    let Rung { width, height, .. } = rung;
    // Each field becomes a frame. Where the title has only the frame rate, `timing` then keeps one of each pair.
    let deinterlace = deinterlace(video.interlaced, "send_field");
    let shape = format!("(dar*{}/{})", video.size.1, video.size.0);
    let side = |side: &u16, share: &str| format!("'if(lt({share},1-{MAX_STRETCH}),2*ceil({side}*{share}/2),{side})'");
    let scale = format!("scale={}:{}", side(width, &shape), side(height, &format!("(1/{shape})")));
    let convert = match video.colour {
        Colour::Pq => tone_map::after_scale(tone_map::PQ),
        Colour::Hlg => tone_map::after_scale(tone_map::HLG),
        colour => to_bt709(colour),
    };
    format!(
        "[0:{stream}]{deinterlace}settb=AVTB,setpts=PTS-({origin}),{timing},\
         {scale}:{convert},format=yuv420p,setsar=1,pad={width}:{height}:-1:-1,\
         setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=bt709",
        stream = video.stream,
        origin = origin.as_micros() + video.delay.unwrap_or(0),
    )
}

/// Fits a feed's frames into this size, with black bars if their shape changes.
pub(super) fn live_video((width, height): (u16, u16), colour: Colour, interlaced: bool) -> String {
    format!(
        "{}scale=w='clip(2*round({height}*dar/2),2,{width})':h='clip(2*round({width}/dar/2),2,{height})':{},\
         format=yuv420p,pad={width}:{height}:-1:-1,setsar=1",
        deinterlace(interlaced, "send_frame"),
        to_bt709(colour),
    )
}

/// Mixes a feed's surround audio down to stereo.
pub(super) fn live_downmix() -> String {
    format!("{DOWNMIX},aformat=sample_fmts=flt:channel_layouts=stereo,{LIMITER}")
}

fn deinterlace(interlaced: bool, mode: &str) -> String {
    if interlaced { format!("bwdif=mode={mode},") } else { String::new() }
}

/// Options of a `scale` filter.
fn to_bt709(colour: Colour) -> String {
    let matrix = match colour {
        Colour::Bt601 => "bt601",
        Colour::Bt709 => "bt709",
        _ => "auto",
    };
    format!("in_color_matrix={matrix}:out_color_matrix=bt709:out_range=tv")
}

/// Follows [`video`], and gives the pads `[out0]`, `[out1]` and so on. `upload` gives the filters that end each one's chain.
pub(super) fn renditions(rungs: &[Rung], upload: impl Fn(&Rung) -> &'static str) -> String {
    let mut graph = format!(",split={}", rungs.len());
    graph.extend((0..rungs.len()).map(|number| format!("[top{number}]")));
    for (number, rung @ Rung { width, height, .. }) in rungs.iter().enumerate() {
        graph += &format!(";[top{number}]scale={width}:{height},setsar=1{}[out{number}]", upload(rung));
    }
    graph
}

/// Gives the audio from the title's second `start` on, timed from zero, in one layout and at the source's own rate.
/// Silence follows its end.
pub(super) fn decoded_audio(audio: &AudioStream, revision: Revision, origin: Span, start: u32) -> String {
    // A title's pieces must all have one level, whichever release encodes them.
    let downmix = if revision >= Revision::FULL_QUALITY { DOWNMIX } else { "aresample=rematrix_maxval=1" };
    let rate = audio.sample_rate;
    // After a seek, a timestamp rounded to the millisecond would shift the audio against that of the run before.
    let exact = audio.grid.map_or("PTS".into(), |Grid { phase, step, tolerance }| {
        let nearest = format!("(round((PTS-({phase}))/{step})*{step}+({phase}))");
        format!("if(lte(abs({nearest}-PTS),{tolerance}),{nearest},PTS)")
    });
    format!(
        "[0:{stream}]asettb=1/{rate},asetpts='{exact}-({first})',{downmix}:osr={rate},\
         aformat=sample_fmts=flt:channel_layouts={layout},atrim=start_pts=0,apad[out]",
        stream = audio.stream,
        first = (origin.as_secs() * f64::from(rate)).round() as i64 + i64::from(start) * i64::from(rate),
        layout = if audio.stereo { "stereo" } else { "mono" },
    )
}

/// Takes [`decoded_audio`] with its gaps filled, and gives a pad `[outN]` from each of these stored samples on. This
/// graph counts samples, so it runs in a second ffmpeg, whose input never changes.
pub(super) fn steady_audio(audio: &AudioStream, firsts: &[u64]) -> String {
    let mut graph = format!(
        "[0:a]aresample={rate}:async=1:min_comp=0:min_hard_comp={MAX_AUDIO_DRIFT}:first_pts=0,\
         aresample={SAMPLE_RATE},{limiter}asplit={count}",
        rate = audio.sample_rate,
        limiter = if audio.stereo { format!("{LIMITER},") } else { String::new() },
        count = firsts.len(),
    );
    graph.extend((0..firsts.len()).map(|number| format!("[all{number}]")));
    for (number, first) in firsts.iter().enumerate() {
        graph += &format!(";[all{number}]atrim=start_sample={first},asetpts=N/SR/TB[out{number}]");
    }
    graph
}
