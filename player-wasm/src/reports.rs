//! Reports for the page. `www/element/messages.d.ts` describes them.

use js_sys::Array;
use wasm_bindgen::JsValue;
use weir_engine::{LiveStats, Receiver};
use weir_feedback::{Port, Scope};
use weir_wire::{Alternate, Bitrate, Instant, Rendition, Title};

use crate::js::object;

pub fn title(title: &Title) -> JsValue {
    let renditions: Array = title.renditions.iter().map(|it| encoding(title, it, &it.codec, false)).collect();
    object(&[
        ("duration", title.duration.as_secs().into()),
        ("live", title.live.into()),
        ("renditions", renditions.into()),
        ("audio", title.audio.is_some().into()),
    ])
}

pub fn alternates(title: &Title, alternates: &[Alternate]) -> JsValue {
    let describe = |it: &Alternate| {
        Some(encoding(title, title.renditions.get(usize::from(it.rendition))?, &it.codec, it.colours.full_range))
    };
    alternates.iter().filter_map(describe).collect::<Array>().into()
}

fn encoding(title: &Title, rendition: &Rendition, codec: &str, full_range: bool) -> JsValue {
    object(&[
        ("width", rendition.width.into()),
        ("height", rendition.height.into()),
        ("fps", title.frame_rate.as_fps().into()),
        ("bitrate", bps(rendition.bitrate)),
        ("codec", codec.into()),
        ("fullRange", full_range.into()),
    ])
}

/// Each port's value, by its name.
pub fn ports(ports: &[Port]) -> JsValue {
    let values: Vec<_> =
        ports.iter().map(|port| (port.name.as_str(), port.value.map_or(JsValue::NULL, JsValue::from))).collect();
    object(&values)
}

/// The guard events since the last call.
pub fn events(scope: &Scope) -> Array {
    let events = Array::new();
    for name in scope.names() {
        for (_, value) in scope.drain(&name) {
            events.push(&object(&[("name", name.as_str().into()), ("value", value.into())]));
        }
    }
    events
}

pub fn stats(receiver: &Receiver, now: Instant, loops: JsValue, events: Array) -> JsValue {
    let stats = receiver.stats(now);
    let wanted = object(&[
        ("frameRate", stats.wanted.frame_rate.as_fps().into()),
        ("rendition", stats.wanted.rendition.into()),
        ("delivery", stats.wanted.delivery.map_or(JsValue::NULL, bps)),
    ]);
    let steer = object(&[("rate", stats.steer.rate.factor().into()), ("phase", stats.steer.phase.as_secs().into())]);
    let origin = object(&[
        ("state", stats.origin.state.name().into()),
        ("window", stats.origin.window.into()),
        ("rate", bps(stats.origin.rate)),
        ("rtt", stats.origin.rtt.as_secs().into()),
        ("redundancy", (f64::from(stats.origin.redundancy) / 1e3).into()),
        ("frugal", stats.origin.frugal.into()),
        ("framesSent", stats.origin.frames_sent.into()),
    ]);
    object(&[
        ("position", stats.position.as_secs().into()),
        ("buffered", stats.buffered.as_secs().into()),
        ("target", stats.target.as_secs().into()),
        ("lowMark", stats.thresholds[0].as_secs().into()),
        ("highMark", stats.thresholds[2].as_secs().into()),
        ("jitter", stats.jitter.as_secs().into()),
        ("rendition", stats.rendition.map_or(JsValue::NULL, JsValue::from)),
        ("encoding", receiver.encoding().map_or(JsValue::NULL, JsValue::from)),
        ("wanted", wanted),
        ("steer", steer),
        ("packetRate", stats.packet_rate.map_or(JsValue::NULL, bps)),
        ("displayRate", stats.display_rate.as_fps().into()),
        ("delivery", bps(stats.delivery)),
        ("framesShown", stats.frames_shown.into()),
        ("framesDropped", stats.frames_dropped.into()),
        ("packetsReceived", stats.packets_received.into()),
        ("packetsLost", stats.packets_lost.into()),
        ("packetsRecovered", stats.packets_recovered.into()),
        ("malformed", stats.malformed.into()),
        ("stalls", stats.stalls.into()),
        ("pathChanges", stats.path_changes.into()),
        ("origin", origin),
        ("live", stats.live.map_or(JsValue::NULL, live)),
        ("loops", loops),
        ("events", events.into()),
    ])
}

fn live(live: LiveStats) -> JsValue {
    object(&[
        ("start", live.start.as_secs().into()),
        ("edge", live.edge.as_secs().into()),
        ("latency", live.latency.as_secs().into()),
        ("target", live.target.as_secs().into()),
        ("following", live.following.into()),
    ])
}

fn bps(rate: Bitrate) -> JsValue {
    (rate.as_bps() as f64).into()
}
