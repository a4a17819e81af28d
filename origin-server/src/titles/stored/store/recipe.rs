//! Which sources are taken, and what is made of each beyond the quick ladder and the audio.

use weir_media::codec::VideoCodec;
use weir_media::{Plan, Source};
use weir_store::Record;

/// By default, nothing.
#[derive(Clone, Default)]
pub(crate) struct Recipe {
    /// The efficient ladders.
    pub codecs: Vec<VideoCodec>,
    /// Whether the source's own video is sent.
    pub passthrough: bool,
    /// Whether a hardware encoder may make the quick ladder.
    pub hardware: bool,
    /// Whether titles that an earlier release has made are given these too.
    pub upgrade: bool,
    /// Whether links that lead out of the served folders are followed.
    pub follow_links: bool,
}

impl Recipe {
    pub fn plan(&self, media: Source, max_height: u16) -> Plan {
        let codecs = if is_from_earlier_release(&media) { &[][..] } else { &self.codecs };
        self.add_original(Plan::new(media, max_height).with_ladders(codecs), max_height)
    }

    /// A title in a bucket has only what was uploaded with it.
    pub fn plan_published(&self, record: &Record, max_height: u16) -> Plan {
        let codecs: Vec<_> = self.codecs.iter().copied().filter(|codec| record.codecs.contains(codec)).collect();
        let plan = Plan::new(record.media.clone(), record.max_height.min(max_height));
        self.add_original(plan.with_ladders(&codecs), max_height)
    }

    /// Whether a title's source must be probed again.
    pub fn upgrades(&self, media: &Source) -> bool {
        self.upgrade && media.details.is_none()
    }

    /// Whether a title in a bucket must be made and uploaded again.
    pub fn upgrades_published(&self, record: &Record) -> bool {
        let wanted = self.plan(record.media.clone(), record.max_height);
        self.upgrades(&record.media) || self.upgrade && wanted.codecs().any(|codec| !record.codecs.contains(&codec))
    }

    fn add_original(&self, plan: Plan, max_height: u16) -> Plan {
        if self.passthrough { plan.with_original(max_height) } else { plan }
    }
}

fn is_from_earlier_release(media: &Source) -> bool {
    media.video.is_some() && media.original.is_none()
}
