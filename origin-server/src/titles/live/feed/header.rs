//! What is known of a feed before its first frame.

use std::sync::Arc;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use tokio::sync::Notify;
use weir_ffmpeg::feed::Plan;
use weir_media::{ExactRate, Unusable};
use weir_wire::Title;

/// Beside the publisher's own video, only rungs up to this height are always encoded.
const STANDBY_HEIGHT: u16 = 360;

pub(in crate::titles::live) struct Header {
    /// Tells this publishing from others of the same name.
    pub id: u32,
    pub name: String,
    /// When time zero was.
    pub began: SystemTime,
    /// With the rungs alone.
    pub title: Title,
    /// Of video frames, or of Opus packets if there are none.
    pub rate: ExactRate,
    /// `None` without video, and at an origin that is not told.
    pub source: Option<SourceInfo>,
    pub keyframe_wanted: Arc<Notify>,
}

/// The video as the publisher sends it. Origins pass this to each other as JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::titles::live) struct SourceInfo {
    pub width: u16,
    pub height: u16,
    pub original: Result<OriginalInfo, Unusable>,
}

/// Video that is sent as it is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::titles::live) struct OriginalInfo {
    pub codec: String,
    pub bt601: bool,
    pub full_range: bool,
    /// Of its first frames, in bits a second.
    pub bitrate: u32,
    /// The most frames that are decoded before one and shown after it.
    pub reorder_depth: u8,
}

impl Header {
    pub fn of(name: &str, plan: &Plan) -> Self {
        let source = plan.video.as_ref().map(|(_, source)| SourceInfo {
            width: source.size.0 as u16,
            height: source.size.1 as u16,
            original: source.original.clone().map(|original| OriginalInfo {
                codec: original.bitstream.codec,
                bt601: original.bt601,
                full_range: original.full_range,
                bitrate: original.bitrate.try_into().unwrap_or(u32::MAX),
                reorder_depth: source.reorder_depth as u8,
            }),
        });
        Self::new(fastrand::u32(..), name, plan.title(), plan.rate(), source)
    }

    pub fn new(id: u32, name: &str, title: Title, rate: ExactRate, source: Option<SourceInfo>) -> Self {
        Self { id, name: name.into(), began: SystemTime::now(), title, rate, source, keyframe_wanted: Arc::default() }
    }

    /// How many of the lowest rungs are encoded whether or not they are wanted, unless they are shed.
    pub fn standby_rungs(&self) -> u8 {
        self.original().map_or(self.title.renditions.len() as u8, |_| self.title.rendition_within(STANDBY_HEIGHT) + 1)
    }

    pub fn is_on_demand(&self, rung: u8) -> bool {
        (self.standby_rungs()..self.title.renditions.len() as u8).contains(&rung)
    }

    /// `None` unless the publisher's video is passed through.
    pub fn original(&self) -> Option<&OriginalInfo> {
        self.source.as_ref()?.original.as_ref().ok()
    }
}
