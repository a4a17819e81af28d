//! Chooses the one constant frame rate of a title. A container's claim counts only if its timestamps bear it out.

use crate::ExactRate;

const MAX_FPS: u32 = 60;
/// Slower sources have their frames repeated, which keeps a GOP short enough to seek in.
const MIN_FPS: f64 = 0.1;
/// How far, as a fraction, a rate may be from the measured one and still describe it.
const TOLERANCE: f64 = 0.02;
/// A claim is preferred if, over all the measured frames, it is off by fewer seconds than this, which jitter explains.
const MAX_DRIFT: f64 = 0.0025;
const WHEN_UNKNOWN: ExactRate = ExactRate { frames: 30, seconds: 1 };
/// The most that a GOP's length may lose by rounding to a microsecond: half a 60 fps frame in 48 hours.
const MAX_GOP_ROUNDING_MICROS: f64 = 0.045;

/// `claimed` holds ratios in order of trust, and `times` the seconds at which the opening frames are shown.
pub fn choose(claimed: [Option<(u32, u32)>; 2], times: Vec<f64>) -> ExactRate {
    let mut claimed = claimed.into_iter().flatten().map(|(frames, seconds)| ExactRate { frames, seconds });
    let rate = match typical_fps(times) {
        Some((measured, seconds)) => {
            let error = |rate: &ExactRate| (rate.fps() / measured - 1.0).abs();
            let near: Vec<_> = claimed.filter(|rate| error(rate) < TOLERANCE).collect();
            // A phone's "60 fps" may be 59.98. At 60, its frames would drift across the grid, and be lost or repeated.
            let exact = near.iter().find(|rate| error(rate) * seconds < MAX_DRIFT);
            let whole = ExactRate { frames: measured.round().clamp(1.0, 1e6) as u32, seconds: 1 };
            exact.or(near.first()).copied().unwrap_or(whole)
        }
        None => claimed.find(|rate| rate.fps() <= f64::from(MAX_FPS)).unwrap_or(WHEN_UNKNOWN),
    };
    with_whole_gop(within_limits(rate))
}

/// The rate at which interlaced video keeps its motion: one frame for each field, if that is not too many.
pub fn of_fields(rate: ExactRate) -> ExactRate {
    let doubled = ExactRate { frames: rate.frames.saturating_mul(2), ..rate }.reduced();
    if doubled.fps() <= f64::from(MAX_FPS) { with_whole_gop(doubled) } else { rate }
}

/// The mean rate over the intervals near the median, and their total length. Pauses do not count, and coarse timestamps
/// average out.
fn typical_fps(mut times: Vec<f64>) -> Option<(f64, f64)> {
    times.sort_by(f64::total_cmp);
    let mut intervals: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).collect();
    intervals.sort_by(f64::total_cmp);
    let median = *intervals.get(intervals.len().checked_sub(1)? / 2)?;
    intervals.retain(|gap| (gap / median - 1.0).abs() < 0.4);
    let seconds: f64 = intervals.iter().sum();
    Some((intervals.len() as f64 / seconds, seconds)).filter(|(fps, _)| fps.is_finite())
}

/// A fast source keeps every second or third frame, so that motion stays even.
fn within_limits(rate: ExactRate) -> ExactRate {
    if rate.fps() < MIN_FPS {
        return ExactRate { frames: 1, seconds: 1 };
    }
    let step = (rate.fps() / f64::from(MAX_FPS) - TOLERANCE).ceil().max(1.0) as u32;
    match rate.seconds.checked_mul(step).map(|seconds| ExactRate { seconds, ..rate }) {
        Some(thinned) if thinned.fps() <= f64::from(MAX_FPS) => thinned.reduced(),
        _ => ExactRate { frames: MAX_FPS, seconds: 1 },
    }
}

/// Players find GOP `n` at `n` times a whole number of microseconds, so an unusual rate moves by under a part in a
/// million to make that true. This also bounds the rate's terms, which become the MP4 timescale.
fn with_whole_gop(rate: ExactRate) -> ExactRate {
    let gop_frames = rate.gop_frames();
    let micros = f64::from(gop_frames) * 1e6 / rate.fps();
    if (micros - micros.round()).abs() <= MAX_GOP_ROUNDING_MICROS && rate.frames <= 1_000_000 {
        return rate;
    }
    ExactRate { frames: gop_frames * 1_000_000, seconds: micros.round() as u32 }.reduced()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn times(fps: f64) -> Vec<f64> {
        (0..100).map(|frame| (f64::from(frame) * 1000.0 / fps).round() / 1000.0).collect()
    }

    #[test]
    fn a_claim_counts_only_if_the_timestamps_bear_it_out() {
        assert_eq!(choose([Some((30_000, 1001)), None], times(29.97)), ExactRate { frames: 30_000, seconds: 1001 });
        assert_eq!(choose([Some((1000, 1)), None], times(30.0)), ExactRate { frames: 30, seconds: 1 });
        assert_eq!(choose([Some((100, 1)), None], times(100.0)), ExactRate { frames: 50, seconds: 1 });
    }

    #[test]
    fn the_mean_rate_wins_only_where_the_nominal_one_drifts() {
        let uneven =
            |fps: f64| (0..1000).map(|frame| f64::from(frame) / fps + f64::from(frame * 7 % 3 - 1) / 1e3).collect();
        let claimed = [Some((60, 1)), Some((2999, 50))];
        assert!((choose(claimed, uneven(59.98)).fps() - 59.98).abs() < 1e-4);
        // Here the mean is low only because some frames are missing, later in the file.
        assert_eq!(choose(claimed, uneven(60.0)), ExactRate { frames: 60, seconds: 1 });
    }

    #[test]
    fn fields_double_the_rate_up_to_the_limit() {
        let fields = |frames, seconds| of_fields(ExactRate { frames, seconds });
        assert_eq!(fields(25, 1), ExactRate { frames: 50, seconds: 1 });
        assert_eq!(fields(30_000, 1001), ExactRate { frames: 60_000, seconds: 1001 });
        assert_eq!(fields(50, 1), ExactRate { frames: 50, seconds: 1 });
    }

    proptest! {
        #[test]
        fn any_report_gives_a_usable_rate(
            claimed in [prop::option::of((1..=u32::MAX, 1..=u32::MAX)), prop::option::of((1..=200u32, 1..=200u32))],
            times in vec(prop_oneof![-1e9..1e9, 0.0..1.0], 0..20),
        ) {
            let rate = choose(claimed, times);
            prop_assert!((MIN_FPS * 0.99..=f64::from(MAX_FPS) * 1.01).contains(&rate.fps()), "{rate:?}");
        }
    }
}
