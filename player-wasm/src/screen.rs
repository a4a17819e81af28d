//! Where pictures are shown: `www/element/picture.js` chooses a video track or a canvas.

use wasm_bindgen::prelude::*;
use web_sys::{
    OffscreenCanvas, OffscreenCanvasRenderingContext2d, VideoFrame, WritableStream, WritableStreamDefaultWriter,
};

use crate::js::{ignore, object};

/// Pictures are dropped once this many wait for a track to take them.
const MAX_UNTAKEN: f64 = 4.0;

pub enum Screen {
    Track(WritableStreamDefaultWriter),
    Canvas(OffscreenCanvas, OffscreenCanvasRenderingContext2d),
}

impl Screen {
    /// From a track's `WritableStream`, or an `OffscreenCanvas`.
    pub fn new(surface: JsValue) -> Result<Self, JsValue> {
        let canvas = match surface.dyn_into::<WritableStream>() {
            Ok(track) => return track.get_writer().map(Self::Track),
            Err(canvas) => canvas.unchecked_into::<OffscreenCanvas>(),
        };
        let context = canvas.get_context_with_context_options("2d", &object(&[("alpha", false.into())]))?;
        Ok(Self::Canvas(canvas, context.ok_or(JsValue::NULL)?.unchecked_into()))
    }

    /// Shows a picture, and frees it.
    pub fn show(&self, picture: VideoFrame) {
        match self {
            // The track frees what it takes.
            Self::Track(writer) if writer.desired_size().ok().flatten().is_some_and(|room| room > -MAX_UNTAKEN) => {
                return ignore(&writer.write_with_chunk(&picture));
            }
            Self::Track(_) => (),
            Self::Canvas(canvas, context) => {
                let (width, height) = (picture.display_width(), picture.display_height());
                if (width, height) != (canvas.width(), canvas.height()) {
                    // This blanks the canvas, but the screen gets only what is on it when this task ends.
                    canvas.set_width(width);
                    canvas.set_height(height);
                }
                // A picture that cannot be drawn leaves the last one up.
                let _ = context.draw_image_with_video_frame(&picture, 0.0, 0.0);
            }
        }
        picture.close();
    }
}
