//! The frames of one take (one transmission of a GOP) that have begun to arrive, and how far they can be decoded.

use weir_wire::{Chunk, FrameKind, MediaTime, VideoFrame, is_alternate};

use super::assembly::Assembly;

/// How a take's decodable frames join those of the GOPs around it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Links {
    /// The alternate whose previous GOP its first frames need; `None` if it opens with a keyframe.
    pub continues: Option<u8>,
    /// The alternate in which the next GOP can go on from it, once no reference is missing.
    pub leads_on: Option<u8>,
    /// The serial of its last keyframe.
    pub last_key: Option<u8>,
}

#[derive(Default)]
pub(super) struct Take {
    pub gop: u32,
    pub number: u8,
    pub links: Links,
    /// All that its first frames need of earlier GOPs has arrived.
    pub is_anchored: bool,
    pub has_alternate: bool,
    /// Of its last frame so far.
    pub encoding: u8,
    /// By serial.
    frames: Vec<Option<(VideoFrame, Assembly)>>,
    /// The latest frame that can be decoded; [`MediaTime::MAX`] if that is the take's last.
    pub decodable_until: Option<MediaTime>,
    complete: bool,
    size: usize,
}

impl Take {
    pub fn new(gop: u32, number: u8) -> Self {
        Self { gop, number, ..Self::default() }
    }

    /// Whether the chunk completed a frame.
    pub fn add(&mut self, frame: VideoFrame, chunk: &Chunk) -> bool {
        let serial = usize::from(frame.serial);
        if serial >= self.frames.len() {
            self.frames.resize_with(serial + 1, || None);
            self.encoding = frame.rendition;
        }
        self.has_alternate |= is_alternate(frame.rendition);
        let (_, bytes) = self.frames[serial].get_or_insert_with(|| {
            self.size += chunk.size;
            (frame, Assembly::new(chunk.size))
        });
        let completed = bytes.add(chunk);
        if completed {
            self.update_decodable();
        }
        completed
    }

    /// The whole frames from `serial` on, in decode order.
    pub fn whole_frames(&self, serial: usize) -> impl Iterator<Item = (&VideoFrame, &[u8])> {
        self.frames.iter().skip(serial).flatten().filter_map(|(frame, bytes)| Some((frame, bytes.whole()?)))
    }

    pub fn is_complete(&self) -> bool {
        self.complete && self.is_anchored
    }

    pub fn can_start(&self) -> bool {
        self.decodable_until.is_some() && self.is_anchored
    }

    /// Whether a decoder can be brought to its end in this alternate.
    pub fn leads_on(&self, encoding: u8) -> bool {
        self.links.leads_on == Some(encoding) && (self.is_anchored || self.links.last_key.is_some())
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Follows the chain of references. A missing disposable frame does not break it, and may never come.
    fn update_decodable(&mut self) {
        let (mut references, mut count, mut until, mut last, mut links) = (0, 0, None, None, Links::default());
        for (frame, _) in self.whole_frames(0) {
            if frame.references != references {
                break;
            }
            if frame.kind == FrameKind::Key {
                links.last_key = Some(frame.serial);
            } else if count == 0 {
                links.continues = Some(frame.rendition);
            }
            links.leads_on = Some(frame.rendition).filter(|&encoding| frame.last && is_alternate(encoding));
            references = references.saturating_add(u8::from(frame.kind != FrameKind::Disposable));
            until = until.max(Some(frame.time));
            last = frame.last.then_some(usize::from(frame.serial));
            count += 1;
        }
        self.decodable_until = last.map_or(until, |_| Some(MediaTime::MAX));
        self.complete = last.is_some_and(|serial| serial + 1 == count);
        self.links = links;
    }
}
