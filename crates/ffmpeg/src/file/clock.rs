//! Tells from samples of an MPEG transport or program stream whether its clock runs evenly from start to end.
//! Recordings that were laid end to end do not, and nothing can be found in them by time.

use std::io;
use std::path::Path;

use super::sample::each_sample;

const SAMPLES: u64 = 32;
const TICKS_PER_SECOND: i64 = 90_000;
/// The clock has 33 bits, and may wrap.
const WRAP: i64 = 1 << 33;
/// Streams are interleaved, and frames reordered, by less than this.
const MAX_STEP_BACK: i64 = 2 * TICKS_PER_SECOND;
/// A step this many times the usual one is a jump, and not a quiet scene.
const MAX_STEP_RATIO: i64 = 20;

/// Blocks.
pub(super) fn is_steady(path: &Path) -> io::Result<bool> {
    let mut times = Vec::new();
    each_sample(path, SAMPLES, |bytes| times.extend(bytes.windows(14).find_map(presentation_time)))?;
    let step = |pair: &[i64]| (pair[1] - pair[0] + WRAP / 2).rem_euclid(WRAP) - WRAP / 2;
    let mut steps: Vec<i64> = times.windows(2).map(step).collect();
    steps.sort_unstable();
    let usual = steps.get(steps.len() / 2).map_or(0, |&usual| usual.max(TICKS_PER_SECOND / 2));
    Ok(steps.iter().all(|step| (-MAX_STEP_BACK..=usual * MAX_STEP_RATIO).contains(step)))
}

/// The time in the header of a PES packet of video or audio (ISO/IEC 13818-1, 2.4.3.6), if `bytes` begin with one.
fn presentation_time(bytes: &[u8]) -> Option<i64> {
    let &[0, 0, 1, 0xc0..=0xef, _, _, 0x80..=0xbf, 0x80..=0xff, _, a, b, c, d, e] = bytes else { return None };
    let [a, b, c, d, e] = [a, b, c, d, e].map(i64::from);
    (a >> 5 == 1 && a & c & e & 1 == 1).then_some((a >> 1 & 7) << 30 | b << 22 | c >> 1 << 15 | d << 7 | e >> 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A packet of 16 KiB for each of these seconds.
    fn is_steady_over(seconds: impl Iterator<Item = i64>) -> bool {
        let packet = |second: i64| {
            let time = second * TICKS_PER_SECOND % WRAP;
            let stamp = [0x20 | time >> 29 & 0xe | 1, time >> 22, time >> 14 | 1, time >> 7, time << 1 | 1];
            let mut packet = [&[0, 0, 1, 0xe0, 0, 0, 0x80, 0x80, 5][..], &stamp.map(|byte| byte as u8)].concat();
            packet.resize(16 << 10, 0xff);
            packet
        };
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, seconds.map(packet).collect::<Vec<_>>().concat()).unwrap();
        is_steady(file.path()).unwrap()
    }

    #[test]
    fn a_clock_may_wrap_but_not_jump() {
        assert!(is_steady_over(0..300));
        assert!(is_steady_over(95_300..95_600));
        assert!(!is_steady_over((0..150).chain(0..150)));
        assert!(!is_steady_over((0..150).chain(5000..5150)));
    }
}
