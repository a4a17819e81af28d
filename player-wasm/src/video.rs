//! The video decoder, and the frames that it has made.

use std::collections::VecDeque;

use js_sys::{Function, Uint8Array};
use wasm_bindgen::prelude::*;
use web_sys::{
    EncodedVideoChunk, EncodedVideoChunkInit, EncodedVideoChunkType, VideoDecoder, VideoDecoderConfig,
    VideoDecoderInit, VideoFrame,
};
use weir_wire::{Alternate, MediaTime, Title, is_alternate};

use crate::js::{object, when};

/// The Receiver holds far fewer. Past this the oldest is freed, since unfreed frames stall a decoder.
const MAX_FRAMES: usize = 32;

enum Call {
    Configure(VideoDecoderConfig),
    Decode(EncodedVideoChunk),
    Flush,
}

pub struct Video {
    /// WebKitGTK's decoder scales every frame to the size of its first, so WebKit's is configured at each switch.
    is_webkit: bool,
    /// The encoding of the last keyframe since the decoder was reset.
    encoding: Option<u8>,
    show: Function,
    size: (u32, u32),
    callbacks: VideoDecoderInit,
    config: Option<VideoDecoderConfig>,
    decoder: Option<VideoDecoder>,
    /// Calls wait here for a flush to end, since WebKit drops the frames that it has not yet given when it is configured.
    /// There are no more than the frames that the Receiver lets into a decoder.
    waiting: VecDeque<Call>,
    is_flushing: bool,
    on_flushed: Function,
    frames: Vec<(MediaTime, VideoFrame)>,
}

impl Video {
    /// `on_frame` must call [`Self::keep`], and `on_flushed` [`Self::handle_flushed`].
    pub fn new(show: Function, on_frame: &Function, on_flushed: Function, on_failure: &Function) -> Self {
        // Only JavaScriptCore's errors have this property.
        let is_webkit = JsValue::from("line").js_in(&js_sys::Error::new(""));
        let callbacks = VideoDecoderInit::new(on_failure, on_frame);
        Self {
            is_webkit,
            encoding: None,
            show,
            size: (0, 0),
            callbacks,
            config: None,
            decoder: None,
            waiting: VecDeque::new(),
            is_flushing: false,
            on_flushed,
            frames: Vec::new(),
        }
    }

    /// One configuration serves every rendition on the grid, since each keyframe brings its own size. Returns whether
    /// the decoder is a new one.
    pub fn open(&mut self, title: &Title) -> bool {
        self.config = title.renditions.last().map(|top| config(&top.codec));
        let is_new = self.decoder.is_none();
        if is_new {
            self.reset();
        }
        is_new
    }

    /// Leaves an empty decoder, which is a new one if the browser has closed the old.
    pub fn reset(&mut self) {
        self.frames.drain(..).for_each(|(_, frame)| frame.close());
        let Some(config) = &self.config else { return };
        (self.encoding, self.is_flushing) = (None, false);
        self.waiting.clear();
        let emptied = self.decoder.take().filter(|decoder| decoder.reset().is_ok());
        self.decoder = emptied.or_else(|| VideoDecoder::new(&self.callbacks).ok());
        self.decoder.take_if(|decoder| decoder.configure(config).is_err());
    }

    /// `alternate` is what the encoding stands for, unless that is a rendition on the grid.
    pub fn decode(
        &mut self,
        time: MediaTime,
        (encoding, alternate): (u8, Option<&Alternate>),
        key: bool,
        data: &[u8],
    ) -> Result<(), JsValue> {
        let on_grid = self.config.as_ref().ok_or("no decoder")?;
        let before = if key { self.encoding.replace(encoding) } else { Some(encoding) };
        let is_switch = before.is_some_and(|before| self.is_webkit || is_alternate(before));
        if before != Some(encoding) && (is_switch || alternate.is_some()) {
            // Without the flush, the frames still inside are lost.
            self.waiting.extend(before.map(|_| Call::Flush));
            self.waiting.push_back(Call::Configure(alternate.map_or_else(|| on_grid.clone(), alternate_config)));
        }
        let kind = if key { EncodedVideoChunkType::Key } else { EncodedVideoChunkType::Delta };
        let chunk = EncodedVideoChunkInit::new(&Uint8Array::from(data), 0, kind);
        chunk.set_timestamp_f64(time.as_micros() as f64);
        self.call(Call::Decode(EncodedVideoChunk::new(&chunk)?))
    }

    pub fn flush(&mut self) -> Result<(), JsValue> {
        self.call(Call::Flush)
    }

    pub fn handle_flushed(&mut self) -> Result<(), JsValue> {
        self.is_flushing = false;
        self.make_calls()
    }

    fn call(&mut self, call: Call) -> Result<(), JsValue> {
        self.waiting.push_back(call);
        self.make_calls()
    }

    fn make_calls(&mut self) -> Result<(), JsValue> {
        while !self.is_flushing
            && let Some(call) = self.waiting.pop_front()
        {
            let decoder = self.decoder.as_ref().ok_or("no decoder")?;
            match call {
                Call::Configure(config) => decoder.configure(&config)?,
                Call::Decode(chunk) => decoder.decode(&chunk)?,
                Call::Flush => {
                    when(&decoder.flush(), &self.on_flushed);
                    self.is_flushing = true;
                }
            }
        }
        Ok(())
    }

    /// Holds a decoded `VideoFrame` until it is shown or discarded, and gives its time.
    pub fn keep(&mut self, frame: &JsValue) -> MediaTime {
        let frame: VideoFrame = frame.clone().unchecked_into();
        let time = MediaTime::micros(frame.timestamp() as i64);
        if self.frames.len() == MAX_FRAMES {
            self.frames.remove(0).1.close();
        }
        self.frames.push((time, frame));
        time
    }

    /// Shows a frame and frees it. Gives its size if that is new.
    pub fn show(&mut self, time: MediaTime) -> Option<(u32, u32)> {
        let frame = self.take(time)?;
        let size = (frame.display_width(), frame.display_height());
        if let Err(cause) = self.show.call1(&JsValue::NULL, &frame) {
            wasm_bindgen::throw_val(cause);
        }
        (std::mem::replace(&mut self.size, size) != size).then_some(size)
    }

    pub fn discard(&mut self, time: MediaTime) {
        if let Some(frame) = self.take(time) {
            frame.close();
        }
    }

    fn take(&mut self, time: MediaTime) -> Option<VideoFrame> {
        let index = self.frames.iter().rposition(|(at, _)| *at == time)?;
        Some(self.frames.remove(index).1)
    }
}

fn config(codec: &str) -> VideoDecoderConfig {
    let config = VideoDecoderConfig::new(codec);
    config.set_optimize_for_latency(true);
    config
}

fn alternate_config(Alternate { codec, colours, .. }: &Alternate) -> VideoDecoderConfig {
    let (config, matrix) = (config(codec), if colours.bt601 { "smpte170m" } else { "bt709" });
    // The ladder too keeps the source's primaries and transfer as they are, and calls them BT.709.
    let fields =
        [("matrix", matrix), ("primaries", "bt709"), ("transfer", "bt709")].map(|(name, value)| (name, value.into()));
    config
        .set_color_space(object(&[&fields[..], &[("fullRange", colours.full_range.into())]].concat()).unchecked_ref());
    config
}
