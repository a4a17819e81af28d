//! Cen's experiments (1997, chapters 4 to 6), and the links and clips that they share.

pub mod drift;
pub mod interface_switch;
pub mod modem;
pub mod sharing;
pub mod slow_decoder;
pub mod table_6_4;

use weir_wire::{Bitrate, Latency, Span};

use crate::{AckPolicy, DecoderSpeed, Link, Media, Scenario, Viewer};

/// The two clips of table 6.3: lines, and mean frame size times 30 fps.
const SMALL: (u16, Bitrate) = (96, Bitrate::bps(586 * 30 * 8));
const LARGE: (u16, Bitrate) = (192, Bitrate::bps(2376 * 30 * 8));

/// A 28.8 kbit/s modem behind a queue of 15 s. The thesis gives no delay; modems had about this.
fn ppp() -> Link {
    Link::new(Bitrate::bps(28_800), Span::millis(100)).queue_time(Span::secs(15.0)).jitter(Span::millis(10))
}

fn ethernet() -> Link {
    Link::new(Bitrate::kbps(10_000), Span::millis(2)).queue_bytes(64_000).jitter(Span::millis(1))
}

/// Silent, in GOPs of 12 with two B frames between references, and with table 6.3's ratio of frame sizes.
fn clip(ladder: &[(u16, Bitrate)]) -> Media {
    Media { ladder: ladder.to_vec(), gop_frames: 12, b_frames: 2, key_weight: 2.5, ..Media::default().silent() }
}

/// The thesis's notebook, which decodes the large clip at about 15 fps and buffers no more than jitter needs.
fn notebook() -> Viewer {
    Viewer::default().latency(Latency::Low).decoder(DecoderSpeed::fps_at(16.0, LARGE.0))
}

/// Every packet is acknowledged, as in SCP.
fn testbed(link: Link, ladder: &[(u16, Bitrate)], seconds: f64) -> Scenario {
    Scenario::new(link).media(clip(ladder)).acks(AckPolicy::IMMEDIATE).lasting(Span::secs(seconds))
}
