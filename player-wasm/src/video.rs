//! The video decoder, and the pictures that it has made.

use js_sys::Uint8Array;
use wasm_bindgen::prelude::*;
use web_sys::{
    EncodedVideoChunk, EncodedVideoChunkInit, EncodedVideoChunkType, VideoDecoder, VideoDecoderConfig,
    VideoDecoderInit, VideoFrame,
};
use weir_wire::{Instant, MediaTime, Title};

use crate::js::{callback, ignore};
use crate::player::Player;
use crate::screen::Screen;

/// The Receiver holds far fewer. Past this the oldest is freed, since unfreed pictures stall a decoder.
const MAX_PICTURES: usize = 32;

pub struct Video {
    pub screen: Screen,
    size: (u32, u32),
    callbacks: VideoDecoderInit,
    config: Option<VideoDecoderConfig>,
    decoder: Option<VideoDecoder>,
    pictures: Vec<(MediaTime, VideoFrame)>,
}

impl Video {
    pub fn new(screen: Screen) -> Self {
        let callbacks = VideoDecoderInit::new(&callback(Player::handle_decoder_failure), &callback(handle_picture));
        Self { screen, size: (0, 0), callbacks, config: None, decoder: None, pictures: Vec::new() }
    }

    /// One configuration serves every rendition: each keyframe brings its own size, and Firefox loses frames when
    /// a decoder is configured again.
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
        let emptied = self.decoder.take().filter(|decoder| decoder.reset().is_ok());
        self.decoder = emptied.or_else(|| VideoDecoder::new(&self.callbacks).ok());
        self.decoder.take_if(|decoder| decoder.configure(config).is_err());
    }

    pub fn decode(&self, time: MediaTime, key: bool, data: &[u8]) -> Result<(), JsValue> {
        let kind = if key { EncodedVideoChunkType::Key } else { EncodedVideoChunkType::Delta };
        let chunk = EncodedVideoChunkInit::new(&Uint8Array::from(data), 0, kind);
        chunk.set_timestamp_f64(time.as_micros() as f64);
        self.decoder.as_ref().ok_or(JsValue::NULL)?.decode(&EncodedVideoChunk::new(&chunk)?)
    }

    pub fn flush(&self) {
        if let Some(decoder) = &self.decoder {
            ignore(&decoder.flush());
        }
    }

    /// Shows a picture and frees it. Gives its size if that is new.
    pub fn show(&mut self, time: MediaTime) -> Option<(u32, u32)> {
        let picture = self.take(time)?;
        let size = (picture.display_width(), picture.display_height());
        self.screen.show(picture);
        (std::mem::replace(&mut self.size, size) != size).then_some(size)
    }

    pub fn discard(&mut self, time: MediaTime) {
        if let Some(picture) = self.take(time) {
            picture.close();
        }
    }

    fn take(&mut self, time: MediaTime) -> Option<VideoFrame> {
        let index = self.pictures.iter().position(|(at, _)| *at == time)?;
        Some(self.pictures.remove(index).1)
    }
}

fn handle_picture(player: &mut Player, now: Instant, picture: &JsValue) {
    let picture: VideoFrame = picture.clone().unchecked_into();
    let time = MediaTime::micros(picture.timestamp() as i64);
    let pictures = &mut player.video.pictures;
    if pictures.len() == MAX_PICTURES {
        pictures.remove(0).1.close();
    }
    pictures.push((time, picture));
    player.receiver.handle_decoded(now, time);
}
