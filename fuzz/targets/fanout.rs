//! What other origins send through NATS, and the feed that it goes into.
#![no_main]
#![allow(dead_code, unused_imports, reason = "the origin uses the rest")]

#[path = "../../origin-server/src/store/rate.rs"]
mod store;

#[path = "../../origin-server/src/live"]
mod live {
    mod feed;
    #[path = "fanout/message.rs"]
    mod message;

    use weir_wire::Span;

    pub(crate) use crate::stand_ins::{self as encode, self as names};

    /// An announcement on one line, and then records.
    pub fn receive(bytes: &[u8]) -> Option<()> {
        let (line, records) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n')?);
        let announcement = message::Announcement::decode(line)?;
        let (feed, mut records) = (announcement.feed(Span::secs(3.0)), &records[1..]);
        assert!(announcement.window().edge.as_micros() >= 0);
        loop {
            let record = message::Record::decode(&mut records)?;
            let (lane, number) = (record.lane, record.number);
            record.add_to(&feed);
            _ = message::Record::read(&feed, lane, number);
        }
    }
}

use stand_ins as encode;

/// In place of what `message.rs` takes from the encoder, which would bring the whole origin with it.
mod stand_ins {
    use weir_engine::media::MediaSource;
    use weir_wire::{Bitrate, FrameRate, Title};

    pub struct Rung {
        pub width: u16,
        pub height: u16,
        pub bitrate: Bitrate,
    }

    pub fn is_valid(_name: &str) -> bool {
        true
    }

    pub fn title(rate: crate::store::ExactRate, rungs: &[Rung], channels: Option<u8>) -> Title {
        let mut title = weir_lab::Media::default().generate(0).title().clone();
        title.renditions.resize(rungs.len(), title.renditions[0].clone());
        let audio = channels.and(title.audio.clone());
        Title { live: true, frame_rate: FrameRate::fps(rate.fps()), gop: rate.gop(), audio, ..title }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    live::receive(bytes);
});
