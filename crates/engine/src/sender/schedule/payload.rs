//! A media packet's body, and what decides whether to resend it.

use weir_wire::{Body, MAX_CHUNK_HEADER, MediaTime};

pub(in crate::sender) struct MediaPayload {
    pub body: Vec<u8>,
    /// When the player first needs any of it.
    pub due: MediaTime,
    pub(super) epoch: u32,
    /// The end of its audio, if it has any.
    pub(super) audio_until: Option<MediaTime>,
    /// The playhead position after which its video is useless, if it has any.
    pub(super) video_until: Option<MediaTime>,
    /// The GOP and take of its video, if all of that is from one take.
    pub(super) take: Option<(u32, u8)>,
}

impl MediaPayload {
    pub(super) fn new(epoch: u32) -> Self {
        Self { body: Vec::new(), due: MediaTime::MAX, epoch, audio_until: None, video_until: None, take: None }
    }

    /// Starts the body, unless that is done, and tells how many bytes of data the next chunk can hold. The body is
    /// allocated only here, because most polls find nothing to send.
    pub(super) fn make_room(&mut self, room: usize) -> usize {
        if self.body.is_empty() {
            self.body.reserve_exact(room);
            Body::begin(self.epoch, &mut self.body);
        }
        room - self.body.len() - MAX_CHUNK_HEADER
    }

    pub(super) fn is_empty(&self) -> bool {
        self.due == MediaTime::MAX
    }

    pub(super) fn add_video(&mut self, gop: u32, take: u8, until: MediaTime) {
        self.take = Some((gop, take)).filter(|&take| self.video_until.is_none() || self.take == Some(take));
        self.video_until = self.video_until.max(Some(until));
    }
}
