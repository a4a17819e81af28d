//! Measures that need no simulation.

use weir_wire::Span;

/// A picture held longer than this is frozen.
pub(crate) const FREEZE: Span = Span::millis(250);

/// Cen's smoothness S (6.5.2): the root mean square, over frames 1 to `frames`, of how many frames old the picture on
/// screen is. `shown` lists the numbers of the frames that were shown, in rising order.
pub fn smoothness(shown: impl IntoIterator<Item = u32>, frames: u32) -> f64 {
    let (mut on_screen, mut squares) = (0, 0.0);
    for next in shown.into_iter().filter(|number| *number <= frames).chain([frames.saturating_add(1)]) {
        let missed = f64::from(next.saturating_sub(on_screen).saturating_sub(1));
        squares += missed * (missed + 1.0) * (2.0 * missed + 1.0) / 6.0;
        on_screen = next;
    }
    (squares / f64::from(frames.max(1))).sqrt()
}

/// Jain's fairness index: 1 if all `n` shares are equal, and 1/`n` if one takes all.
pub fn jain(shares: impl IntoIterator<Item = f64>) -> f64 {
    let (count, sum, squares) =
        shares.into_iter().fold((0.0, 0.0, 0.0), |(count, sum, squares), x| (count + 1.0, sum + x, squares + x * x));
    if squares > 0.0 { sum * sum / (count * squares) } else { 1.0 }
}

/// The value that `share` of `values` do not exceed.
pub fn percentile<T: Ord + Copy>(values: impl IntoIterator<Item = T>, share: f64) -> Option<T> {
    let mut values: Vec<T> = values.into_iter().collect();
    let rank = (values.len().checked_sub(1)? as f64 * share.clamp(0.0, 1.0)).round() as usize;
    Some(*values.select_nth_unstable(rank).1)
}

/// The mean and spread of some numbers.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Spread {
    /// Their mean.
    pub mean: f64,
    /// Their sample standard deviation; zero for one number.
    pub deviation: f64,
}

impl Spread {
    /// Of these values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let count = values.len() as f64;
        let mean = values.iter().fold(0.0, |sum, value| sum + value) / count.max(1.0);
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Self { mean, deviation: (squares / (count - 1.0).max(1.0)).sqrt() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smoothness_has_the_values_of_the_thesis() {
        let cases: [(&[u32], u32, f64); 5] = [
            (&[1, 3, 5], 5, (2.0f64 / 5.0).sqrt()),
            (&[1, 3, 7, 9], 9, 4.0 / 3.0),
            (&[1, 3, 5, 7, 9], 9, 2.0 / 3.0),
            (&[1, 3, 4, 7, 9], 9, 7f64.sqrt() / 3.0),
            (&[1, 2, 3], 3, 0.0),
        ];
        for (shown, frames, expected) in cases {
            assert!((smoothness(shown.iter().copied(), frames) - expected).abs() < 1e-12, "{shown:?}");
        }
    }

    #[test]
    fn jain_runs_from_one_over_n_to_one() {
        assert_eq!(jain([3.0, 3.0, 3.0, 3.0]), 1.0);
        assert_eq!(jain([8.0, 0.0, 0.0, 0.0]), 0.25);
    }

    #[test]
    fn percentiles_and_spread() {
        assert_eq!(percentile([5, 1, 3], 0.5), Some(3));
        assert_eq!(percentile::<u8>([], 0.5), None);
        assert_eq!(Spread::of([1.0, 2.0, 3.0]), Spread { mean: 2.0, deviation: 1.0 });
    }
}
