//! The video decoder, and the pictures that it has made.

use js_sys::{Function, Uint8Array};
use wasm_bindgen::prelude::*;
use web_sys::{
    EncodedVideoChunk, EncodedVideoChunkInit, EncodedVideoChunkType, VideoDecoder, VideoDecoderConfig,
    VideoDecoderInit, VideoFrame,
};
use weir_wire::{Instant, MediaTime, Span, Title};

use crate::js::{callback, ignore};
use crate::player::Player;

/// The Receiver holds far fewer. Past this the oldest is freed, since unfreed pictures stall a decoder.
const MAX_PICTURES: usize = 32;
/// A decoder must have given its first picture this long after it has been flushed, or has had this many frames.
const FIRST_PICTURE_TIMEOUT: Span = Span::millis(4000);
const FRAMES_FOR_A_PICTURE: u32 = 8;

/// Whether this browser's decoders work. One that does not may say nothing.
#[derive(Clone, Copy)]
enum Trial {
    Fed(u32),
    DueBy(Instant),
    Passed,
}

pub struct Video {
    /// WebKitGTK's decoder scales every frame to the size of its first, so WebKit's is configured at each switch.
    is_webkit: bool,
    /// What the decoder has been fed since it was configured.
    rendition: Option<u8>,
    show: Function,
    trial: Trial,
    size: (u32, u32),
    callbacks: VideoDecoderInit,
    config: Option<VideoDecoderConfig>,
    decoder: Option<VideoDecoder>,
    pictures: Vec<(MediaTime, VideoFrame)>,
}

impl Video {
    pub fn new(show: Function) -> Self {
        // Only JavaScriptCore's errors have this property.
        let is_webkit = JsValue::from("line").js_in(&js_sys::Error::new(""));
        let callbacks = VideoDecoderInit::new(&callback(Player::handle_decoder_failure), &callback(handle_picture));
        Self {
            is_webkit,
            rendition: None,
            show,
            trial: Trial::Fed(0),
            size: (0, 0),
            callbacks,
            config: None,
            decoder: None,
            pictures: Vec::new(),
        }
    }

    /// One configuration serves every rendition, since each keyframe brings its own size.
    pub fn open(&mut self, title: &Title) {
        self.config = title.renditions.last().map(|top| {
            let config = VideoDecoderConfig::new(&top.codec);
            config.set_optimize_for_latency(true);
            config
        });
        if self.decoder.is_none() {
            self.reset();
        }
    }

    /// Leaves an empty decoder, which is a new one if the browser has closed the old.
    pub fn reset(&mut self) {
        self.pictures.drain(..).for_each(|(_, picture)| picture.close());
        let Some(config) = &self.config else { return };
        if !matches!(self.trial, Trial::Passed) {
            self.trial = Trial::Fed(0);
        }
        self.rendition = None;
        let emptied = self.decoder.take().filter(|decoder| decoder.reset().is_ok());
        self.decoder = emptied.or_else(|| VideoDecoder::new(&self.callbacks).ok());
        self.decoder.take_if(|decoder| decoder.configure(config).is_err());
    }

    pub fn decode(
        &mut self,
        now: Instant,
        time: MediaTime,
        rendition: u8,
        key: bool,
        data: &[u8],
    ) -> Result<(), JsValue> {
        self.count_fed(now, 1);
        let (decoder, config) = self.decoder.as_ref().zip(self.config.as_ref()).ok_or("no decoder")?;
        if key && self.is_webkit && self.rendition.replace(rendition).is_some_and(|before| before != rendition) {
            // Without the flush, the frames still inside are lost.
            ignore(&decoder.flush());
            decoder.configure(config)?;
        }
        let kind = if key { EncodedVideoChunkType::Key } else { EncodedVideoChunkType::Delta };
        let chunk = EncodedVideoChunkInit::new(&Uint8Array::from(data), 0, kind);
        chunk.set_timestamp_f64(time.as_micros() as f64);
        decoder.decode(&EncodedVideoChunk::new(&chunk)?)
    }

    pub fn flush(&mut self, now: Instant) {
        self.count_fed(now, FRAMES_FOR_A_PICTURE);
        if let Some(decoder) = &self.decoder {
            ignore(&decoder.flush());
        }
    }

    /// Whether the decoder has never given a picture, and should have by now.
    pub fn is_mute(&self, now: Instant) -> bool {
        matches!(self.trial, Trial::DueBy(deadline) if now > deadline)
    }

    /// Shows a picture and frees it. Gives its size if that is new.
    pub fn show(&mut self, time: MediaTime) -> Option<(u32, u32)> {
        let picture = self.take(time)?;
        let size = (picture.display_width(), picture.display_height());
        if let Err(cause) = self.show.call1(&JsValue::NULL, &picture) {
            wasm_bindgen::throw_val(cause);
        }
        (std::mem::replace(&mut self.size, size) != size).then_some(size)
    }

    pub fn discard(&mut self, time: MediaTime) {
        if let Some(picture) = self.take(time) {
            picture.close();
        }
    }

    fn count_fed(&mut self, now: Instant, frames: u32) {
        self.trial = match self.trial {
            Trial::Fed(fed) if fed + frames < FRAMES_FOR_A_PICTURE => Trial::Fed(fed + frames),
            Trial::Fed(_) => Trial::DueBy(now + FIRST_PICTURE_TIMEOUT),
            settled => settled,
        };
    }

    fn take(&mut self, time: MediaTime) -> Option<VideoFrame> {
        let index = self.pictures.iter().position(|(at, _)| *at == time)?;
        Some(self.pictures.remove(index).1)
    }
}

fn handle_picture(player: &mut Player, now: Instant, picture: &JsValue) {
    let picture: VideoFrame = picture.clone().unchecked_into();
    let time = MediaTime::micros(picture.timestamp() as i64);
    player.video.trial = Trial::Passed;
    let pictures = &mut player.video.pictures;
    if pictures.len() == MAX_PICTURES {
        pictures.remove(0).1.close();
    }
    pictures.push((time, picture));
    player.receiver.handle_decoded(now, time);
}
