//! Where pictures are shown: a stream that `www/element/picture.js` leads to a video track or a canvas.

use std::collections::VecDeque;

use js_sys::Function;
use wasm_bindgen::JsValue;
use web_sys::{VideoFrame, WritableStream, WritableStreamDefaultWriter};

use crate::js::{callback, when};

/// Pictures are dropped once this many wait for the stream to take them.
const MAX_UNTAKEN: usize = 4;

pub struct Screen {
    writer: WritableStreamDefaultWriter,
    /// A stream to the page takes a copy, so these are freed once it has.
    untaken: VecDeque<VideoFrame>,
    on_taken: Function,
}

impl Screen {
    pub fn new(surface: &WritableStream) -> Result<Self, JsValue> {
        let on_taken = callback(|player, _, _| {
            if let Some(picture) = player.video.screen.untaken.pop_front() {
                picture.close();
            }
        });
        Ok(Self { writer: surface.get_writer()?, untaken: VecDeque::new(), on_taken })
    }

    /// Shows a picture, and frees it.
    pub fn show(&mut self, picture: VideoFrame) {
        if self.untaken.len() == MAX_UNTAKEN {
            return picture.close();
        }
        when(&self.writer.write_with_chunk(&picture), &self.on_taken);
        self.untaken.push_back(picture);
    }
}
