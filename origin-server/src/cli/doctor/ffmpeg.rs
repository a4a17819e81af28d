//! Whether ffmpeg is there, new enough, and built with what Weir uses.

use weir_ffmpeg::file::hardware_encoder;
use weir_ffmpeg::{ask, efficient_encoder, has_encoder};
use weir_media::codec::VideoCodec;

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
    let mut missing = Vec::new();
    for name in ENCODERS {
        missing.extend((!has_encoder(name).await.unwrap_or(false)).then_some(name));
    }
    if missing.is_empty() {
        let av1 = efficient_encoder(VideoCodec::Av1);
        let has_av1 = has_encoder(av1).await.unwrap_or(false);
        Fine(ENCODERS.join(", ") + &if has_av1 { format!(", {av1}") } else { format!("; no {av1}, so no AV1 is made") })
    } else {
        Fault(format!("there is no {}; install a full ffmpeg, such as Debian's or Ubuntu's", missing.join(", ")))
    }
}

pub(super) async fn hardware() -> Finding {
    let passed = hardware_encoder().await.map(|hardware| format!("{} passes its trial", hardware.name()));
    Fine(passed.unwrap_or("no encoder passes its trial, so x264 serves".into()))
}
