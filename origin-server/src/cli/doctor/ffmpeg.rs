//! Whether ffmpeg is there, new enough, and built with what Weir uses.

use weir_ffmpeg::ask;

use super::Finding;
use super::Finding::{Fault, Fine};

const OLDEST: (u32, u32) = (5, 1);
const ENCODERS: [&str; 4] = ["libx264", "libopus", "aac", "mjpeg"];
const CURE: &str = "install ffmpeg 5.1 or later (apt install ffmpeg) and put it on PATH";

pub(super) async fn tools() -> Finding {
    let (Ok(banner), Ok(_)) = (ask("ffmpeg", "-version").await, ask("ffprobe", "-version").await) else {
        return Fault(format!("cannot run both ffmpeg and ffprobe; {CURE}"));
    };
    let version = banner.split_whitespace().nth(2).unwrap_or_default();
    let mut numbers = version.trim_start_matches('n').split(['.', '-']).map(|number| number.parse().ok());
    // A build from the source's head has no number.
    match numbers.next().flatten().zip(numbers.next().flatten()) {
        Some(found) if found < OLDEST => Fault(format!("version {version} is too old; {CURE}")),
        _ => Fine(format!("version {version}")),
    }
}

pub(super) async fn encoders() -> Finding {
    let has = |list: &str, name| list.lines().any(|line| line.split_whitespace().nth(1) == Some(name));
    let encoders = ask("ffmpeg", "-encoders").await.unwrap_or_default();
    let missing: Vec<_> = ENCODERS.into_iter().filter(|name| !has(&encoders, name)).collect();
    if missing.is_empty() {
        Fine(ENCODERS.join(", "))
    } else {
        Fault(format!("there is no {}; install a full ffmpeg, such as Debian's or Ubuntu's", missing.join(", ")))
    }
}
