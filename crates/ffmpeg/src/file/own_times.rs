//! The filters and options by which an efficient ladder keeps each frame of the source, at its own time.
//!
//! Each long GOP must still begin exactly on the title's grid. A frame that is near that moment is moved to it. If there
//! is none, the picture on screen is encoded again, from a second branch that holds each picture at a steady rate.

use weir_media::mp4::Packet;
use weir_media::{ExactRate, LONG_GOP_STEPS, Layout};
use weir_wire::{MAX_GOP_FRAMES, Span};

/// The ticks in a second of the encoder's output.
const TIMESCALE: u32 = 90_000;
/// A frame that comes sooner after the last is left out. So 60 fps with jitter is kept, and 72 fps is halved.
const MIN_INTERVAL: Span = Span::micros(14_200);
/// The most that a frame is moved to begin a GOP: half a frame at 24 fps.
const MAX_SHIFT: Span = Span::millis(21);
/// Decoded frames queue until the holding branch has passed them, so it runs at least this fast.
const MIN_HOLD_FPS: f64 = 15.0;
/// Matroska rounds times to a millisecond, so a frame that is this many seconds off the title's rate is taken to be on it.
const ROUNDING: f64 = 0.001;

/// Takes frames timed in microseconds from the title's zero, and gives those from fragment `first` on, timed from
/// there. One more GOP is begun after the last, which tells an output that is whole from one that broke off.
pub(super) fn filters(layout: &Layout, first: u32) -> String {
    let (rate, step) = (layout.rate, layout.rate.gop().as_micros());
    let period = period(rate) * 1e6;
    let shift = MAX_SHIFT.as_secs().min(0.5 / rate.fps()) * 1e6;
    let interval = MIN_INTERVAL.as_micros().max(step / (MAX_GOP_FRAMES as i64 / 2));
    let gop_of = |time: &str| format!("floor(({time}+{shift})/{period})");
    let (start, stop) = (f64::from(first) * period, f64::from(layout.fragment_count()) * period);
    // Held pictures have odd times, and are put late, so that the source's frame comes first if there is one.
    let hold = format!(
        "fps={hold_rate}*{frames}/{seconds}:round=up:eof_action=pass:start_time={from},tpad=stop=-1:stop_mode=clone,\
         settb=AVTB,setpts='2*ceil((PTS+{shift})/2)+3'",
        hold_rate = (MIN_HOLD_FPS / rate.fps()).ceil(),
        frames = rate.frames,
        seconds = rate.seconds,
        from = (start - shift) / 1e6,
    );
    let is_lacking = format!("not(lte(floor((pts-{shift})/{period}),{}))", gop_of("prev_selected_pts"));
    let is_due = format!(
        "lt(pts,{end})*not(lt(pts-prev_selected_pts,{interval})*not(mod(prev_selected_pts,2)))",
        end = layout.duration().as_micros(),
    );
    format!(
        "split[own][steady];[own]setpts='2*floor(PTS/2)'[even];[steady]{hold}[held];[even][held]interleave,\
         trim=start_pts={from:.0}:end_pts={to:.0},select='if(mod(pts,2),{is_lacking},{is_due})',\
         setpts='if(eq({gop},{previous_gop}),max(PTS-{start},PREV_OUTPTS+{interval}/2),{gop}*{period}-{start})'",
        from = (start - shift).ceil(),
        to = stop + 2.0 * shift,
        gop = gop_of("PTS"),
        previous_gop = gop_of("PREV_INPTS"),
    )
}

/// For an output of [`filters`].
pub(super) fn output_options(rate: ExactRate) -> String {
    format!(
        "-fps_mode vfr -enc_time_base 1/{TIMESCALE} -video_track_timescale {TIMESCALE} -max_interleave_delta 0 \
         -force_key_frames expr:gte(t+{ROUNDING},n_forced*{})",
        period(rate),
    )
}

/// Where the encoder's output puts the GOP that has `before` others before it in a run, less a margin for rounding.
pub(super) fn ticks_before(rate: ExactRate, before: u32) -> i64 {
    ((f64::from(before) * period(rate) - ROUNDING) * f64::from(TIMESCALE)) as i64
}

/// Retimes a GOP from the encoder's ticks to those of `layout`, counted from its keyframe.
pub(super) fn retime(packets: &mut [Packet], layout: &Layout) {
    let key = packets.first().map_or(0, |key| key.shown);
    let (second, frame) = (f64::from(layout.mp4.timescale), f64::from(layout.mp4.frame_ticks));
    for packet in packets {
        let own = (packet.shown - key) as f64 / f64::from(TIMESCALE) * second;
        let even = (own / frame).round() * frame;
        packet.shown = if (own - even).abs() <= ROUNDING * second { even } else { own.round() } as i64;
    }
}

/// The seconds in a long GOP.
fn period(rate: ExactRate) -> f64 {
    f64::from(rate.gop_frames() * LONG_GOP_STEPS) / rate.fps()
}
