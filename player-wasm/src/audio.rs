//! The audio decoder, and the port to the worklet that plays its samples and reports what is audible.
//!
//! `www/worklet/messages.d.ts` describes the messages. Their times are `Date.now()`, the one clock that a worker and
//! a worklet share.

use std::collections::VecDeque;

use js_sys::{Array, Date, Float32Array, Float64Array, Function, Uint8Array};
use wasm_bindgen::prelude::*;
use web_sys::{
    AudioData, AudioDataCopyToOptions, AudioDecoder, AudioDecoderConfig, AudioDecoderInit, AudioSampleFormat,
    EncodedAudioChunk, EncodedAudioChunkInit, EncodedAudioChunkType, MessageEvent, MessagePort,
};
use weir_engine::{MAX_AUDIO_AHEAD, SCREEN_DELAY};
use weir_wire::{AUDIO_PACKET, MediaTime, Span, Speed, Title};

use crate::js::object;

const SAMPLE_RATE: u32 = 48_000;
/// The limit both on `backlog` and on the packets inside the decoder.
const MAX_PACKETS: usize = (MAX_AUDIO_AHEAD.as_micros() / AUDIO_PACKET.as_micros()) as usize + 1;

pub struct Audio {
    callbacks: AudioDecoderInit,
    on_position: Function,
    config: Option<AudioDecoderConfig>,
    decoder: Option<AudioDecoder>,
    /// When each packet in the decoder is due. Chromium renumbers its output as if no packet were ever missing.
    due: VecDeque<MediaTime>,
    packets_decoded: u32,
    /// The latest packets, so that a new worklet can play at once. A muted player has none, and decodes nothing.
    backlog: VecDeque<(MediaTime, Vec<u8>)>,
    worklet: Option<MessagePort>,
    /// The speed, while audio should play.
    playing: Option<Speed>,
    /// Counts starts, so that reports from before the last one can be told apart.
    run: u32,
}

impl Audio {
    /// `on_data` must call [`Self::forward`], and `on_position` [`Self::read_position`].
    pub fn new(on_data: &Function, on_failure: &Function, on_position: Function) -> Self {
        Self {
            callbacks: AudioDecoderInit::new(on_failure, on_data),
            on_position,
            config: None,
            decoder: None,
            due: VecDeque::new(),
            packets_decoded: 0,
            backlog: VecDeque::new(),
            worklet: None,
            playing: None,
            run: 0,
        }
    }

    pub fn open(&mut self, title: &Title) {
        self.config =
            title.audio.as_ref().map(|audio| AudioDecoderConfig::new("opus", audio.channels.into(), SAMPLE_RATE));
    }

    pub fn set_audio_output(&mut self, port: MessagePort, position: MediaTime) {
        port.set_onmessage(Some(&self.on_position));
        self.worklet = Some(port);
        self.close_decoder();
        for (time, data) in std::mem::take(&mut self.backlog) {
            // An error here will recur with the next packet, and is reported then.
            let _ = self.decode(time, data);
        }
        if let Some(speed) = self.playing {
            self.start(position, speed);
        }
    }

    pub fn reset(&mut self) {
        self.close_decoder();
        self.backlog.clear();
        self.post(&[("type", "clear".into())]);
    }

    fn close_decoder(&mut self) {
        if let Some(decoder) = self.decoder.take() {
            // The browser may have closed it already.
            let _ = decoder.close();
        }
        self.due.clear();
    }

    pub fn decode(&mut self, time: MediaTime, data: Vec<u8>) -> Result<(), JsValue> {
        if self.backlog.len() == MAX_PACKETS {
            self.backlog.pop_front();
        }
        self.backlog.push_back((time, data.clone()));
        let can_decode = self.worklet.is_some() && self.due.len() < MAX_PACKETS;
        let Some(config) = self.config.as_ref().filter(|_| can_decode) else { return Ok(()) };
        let decoder = match &self.decoder {
            Some(decoder) => decoder,
            None => {
                let decoder = self.decoder.insert(AudioDecoder::new(&self.callbacks)?);
                decoder.configure(config)?;
                decoder
            }
        };
        let chunk = EncodedAudioChunkInit::new(&Uint8Array::from(&data[..]), 0, EncodedAudioChunkType::Key);
        chunk.set_timestamp_f64(f64::from(self.packets_decoded) * AUDIO_PACKET.as_micros() as f64);
        decoder.decode(&EncodedAudioChunk::new(&chunk)?)?;
        self.packets_decoded = self.packets_decoded.wrapping_add(1);
        self.due.push_back(time);
        Ok(())
    }

    pub fn start(&mut self, position: MediaTime, speed: Speed) {
        self.playing = Some(speed);
        self.run = self.run.wrapping_add(1);
        self.post(&[
            ("type", "start".into()),
            ("run", self.run.into()),
            ("position", position.as_secs().into()),
            ("speed", speed.factor().into()),
            ("at", (Date::now() + SCREEN_DELAY.as_secs() * 1e3).into()),
        ]);
    }

    pub fn trim(&mut self, speed: Speed) {
        self.playing = self.playing.map(|_| speed);
        self.post(&[("type", "trim".into()), ("speed", speed.factor().into())]);
    }

    pub fn stop(&mut self) {
        self.playing = None;
        self.post(&[("type", "stop".into())]);
    }

    /// Sends a decoded `AudioData` to the worklet, and frees it.
    pub fn forward(&mut self, data: &JsValue) {
        let data: &AudioData = data.unchecked_ref();
        let planes = Array::new();
        for channel in 0..data.number_of_channels() {
            let plane = Float32Array::new_with_length(data.number_of_frames());
            let options = AudioDataCopyToOptions::new(channel);
            options.set_format(AudioSampleFormat::F32Planar);
            if let Err(cause) = data.copy_to_with_buffer_source(&plane, &options) {
                // The page then falls back to HLS, rather than playing without audio.
                wasm_bindgen::throw_val(cause);
            }
            planes.push(&plane);
        }
        data.close();
        if let Some(time) = self.due.pop_front() {
            self.post(&[("type", "samples".into()), ("position", time.as_secs().into()), ("planes", planes.into())]);
        }
    }

    /// Reads the worklet's report, unless it is from before the last start. Gives the position that will be audible when
    /// a frame shown now is seen, and how much longer audio takes to be heard than that frame to be seen.
    pub fn read_position(&self, event: &JsValue) -> Option<(MediaTime, Span)> {
        let report: Float64Array = event.unchecked_ref::<MessageEvent>().data().unchecked_into();
        let [run, position, audible_at] = [0, 1, 2].map(|index| report.get_index(index));
        let speed = self.playing.filter(|_| run == f64::from(self.run))?;
        let since = Span::secs((Date::now() - audible_at) / 1e3) + SCREEN_DELAY;
        Some((MediaTime::secs(position) + speed.media_span(since), -since))
    }

    fn post(&self, fields: &[(&str, JsValue)]) {
        if let Some(worklet) = &self.worklet {
            // Numbers, text and typed arrays can always be posted.
            let _ = worklet.post_message(&object(fields));
        }
    }
}
