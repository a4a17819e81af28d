//! Finds a decoder that keeps the size of its first frame, as WebKitGTK's does: it scales every later rendition to
//! that. Such a decoder is configured again at each switch. The others are spared the pause that this takes.

use weir_wire::{MediaTime, Title};

#[derive(Default)]
pub struct Resizing {
    /// Of each rendition.
    heights: Vec<u32>,
    /// The height of the first keyframe since the decoder was configured.
    first_height: Option<u32>,
    /// A keyframe of another height than that, until it is decoded.
    awaited: Option<MediaTime>,
    keeps_size: bool,
}

impl Resizing {
    pub fn open(&mut self, title: &Title) {
        self.heights = title.renditions.iter().map(|rendition| rendition.height.into()).collect();
    }

    /// The decoder has been configured.
    pub fn reset(&mut self) {
        (self.first_height, self.awaited) = (None, None);
    }

    /// Whether to configure the decoder before this keyframe. The caller is taken to do so.
    pub fn needs_configuring(&mut self, time: MediaTime, rendition: u8) -> bool {
        let Some(&height) = self.heights.get(usize::from(rendition)) else { return false };
        let is_other = *self.first_height.get_or_insert(height) != height;
        if is_other && self.keeps_size {
            self.first_height = Some(height);
        } else if is_other {
            self.awaited.get_or_insert(time);
        }
        is_other && self.keeps_size
    }

    pub fn handle_frame(&mut self, time: MediaTime, height: u32) {
        if self.awaited.take_if(|awaited| *awaited == time).is_some() {
            self.keeps_size |= Some(height) == self.first_height;
        }
    }
}
