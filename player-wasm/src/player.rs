//! Joins the engine to the browser: passes each event to the Receiver and the Reconnector, and does what they ask.

use js_sys::{Array, Function};
use wasm_bindgen::JsValue;
use weir_engine::reconnect::{self, DecoderHealth, DecoderRecovery, Reconnector};
use weir_engine::{Event, Output, Receiver};
use weir_feedback::{Inspect, Scope};
use weir_wire::{Alternate, Instant, Span};

use crate::audio::Audio;
use crate::clock::{self, Timer};
use crate::js::object;
use crate::link::Link;
use crate::reports;
use crate::video::Video;

/// How often the page gets statistics, as `<video>` gives `timeupdate`.
const REPORT_INTERVAL: Span = Span::millis(250);
/// The most events of one guard in a report. Earlier ones are dropped.
const MAX_EVENTS: usize = 8;

pub struct Player {
    pub receiver: Receiver,
    pub reconnector: Reconnector,
    pub link: Link,
    pub audio: Audio,
    video: Video,
    decoder_health: DecoderHealth,
    timer: Timer,
    on_report: Function,
    next_report: Instant,
    scope: Scope,
    /// The next connection is for another audio track, so what is buffered must go.
    pub changes_tracks: bool,
}

impl Player {
    pub fn new(
        receiver: Receiver,
        seed: u32,
        link: Link,
        video: Video,
        audio: Audio,
        timer: Timer,
        on_report: Function,
    ) -> Self {
        let now = clock::now();
        let (reconnector, decoder_health) = (Reconnector::new(now, seed), DecoderHealth::default());
        let next_report = now + REPORT_INTERVAL;
        let scope = Scope::new(MAX_EVENTS);
        Self {
            receiver,
            reconnector,
            link,
            audio,
            video,
            decoder_health,
            timer,
            on_report,
            next_report,
            scope,
            changes_tracks: false,
        }
    }

    pub fn handle_datagram(&mut self, now: Instant, read: &JsValue) {
        if let Some(bytes) = self.link.read_datagram(read) {
            self.reconnector.handle_datagram(now);
            self.receiver.handle_datagram(now, bytes);
        }
    }

    pub fn handle_stream(&mut self, _: Instant, read: &JsValue) {
        self.link.accept_control_stream(read);
    }

    pub fn handle_control(&mut self, now: Instant, read: &JsValue) {
        if let Some(bytes) = self.link.read_control(read) {
            self.reconnector.handle_control(now);
            self.receiver.handle_control(now, bytes);
        }
    }

    pub fn handle_video_frame(&mut self, now: Instant, frame: &JsValue) {
        self.decoder_health.handle_decoded();
        self.receiver.handle_decoded(now, self.video.keep(frame));
    }

    pub fn handle_flushed(&mut self, now: Instant, _: &JsValue) {
        if let Err(cause) = self.video.handle_flushed() {
            self.handle_decoder_failure(now, &cause);
        }
    }

    pub fn handle_audio_data(&mut self, _: Instant, data: &JsValue) {
        self.audio.forward(data);
    }

    pub fn handle_audio_position(&mut self, now: Instant, event: &JsValue) {
        if let Some((position, output_latency)) = self.audio.read_position(event) {
            self.receiver.set_audio_lead(output_latency);
            self.receiver.handle_audio_position(now, position);
        }
    }

    pub fn handle_decoder_failure(&mut self, now: Instant, cause: &JsValue) {
        match self.decoder_health.handle_failure(now) {
            DecoderRecovery::Ignore => (),
            // A seek resets both decoders.
            DecoderRecovery::Rebuild => {
                self.receiver.handle_decoder_failure();
                self.receiver.seek(now, self.receiver.stats(now).position);
            }
            DecoderRecovery::GiveUp => self.report(now, "undecodable", &[("cause", cause.clone())]),
        }
    }

    pub fn handle_timeout(&mut self, now: Instant, _: &JsValue) {
        self.timer.handle_fired();
        self.receiver.handle_timeout(now);
        self.reconnector.handle_timeout(now);
        if now >= self.next_report {
            self.next_report = now + REPORT_INTERVAL;
            self.report(now, "tick", &[]);
            if self.receiver.is_playing_from_buffer() {
                self.reconnector.handle_playing(now);
            }
            if self.decoder_health.is_unresponsive(now) {
                self.report(now, "undecodable", &[("cause", "its decoder gives no frames".into())]);
            }
        }
    }

    /// Does all that the engine asks for, and sets the timer.
    pub fn drain_outputs(&mut self, now: Instant) {
        loop {
            if let Some(output) = self.reconnector.poll_output() {
                self.carry_out_reconnector(now, output);
            } else if let Some(output) = self.receiver.poll_output() {
                if let Err(cause) = self.carry_out(now, output) {
                    self.handle_decoder_failure(now, &cause);
                }
            } else {
                break;
            }
        }
        self.reconnector.set_spell(now, self.receiver.spell());
        let deadline = self.receiver.poll_timeout().unwrap_or(Instant::MAX).min(self.next_report);
        self.timer.fire_by(self.reconnector.poll_timeout().unwrap_or(Instant::MAX).min(deadline));
    }

    pub fn report(&mut self, now: Instant, kind: &str, details: &[(&str, JsValue)]) {
        // Only a tick reaches the page's listeners, so only that takes the events.
        let events = if kind == "tick" { reports::events(&self.scope) } else { Array::new() };
        let loops = reports::ports(&self.receiver.attach(&self.scope));
        let stats = reports::stats(&self.receiver, now, loops, events);
        // The worker's function only posts a message or starts a request.
        let _ = self.on_report.call3(&JsValue::NULL, &kind.into(), &stats, &object(details));
    }

    /// `www/worker/connector.js` does all but the closing. Enums go to it as their variants' indices.
    fn carry_out_reconnector(&mut self, now: Instant, output: reconnect::Output) {
        use reconnect::Output::*;
        match output {
            Dial { mode, reuse_contact } => {
                self.link.detach();
                let changes_tracks = std::mem::take(&mut self.changes_tracks);
                let start = if changes_tracks { self.receiver.reconnect(now) } else { self.receiver.resume(now) };
                let start = start.as_micros() as f64;
                let details = [("start", start.into()), ("mode", (mode as u8).into()), ("reuse", reuse_contact.into())];
                self.report(now, "dial", &details);
            }
            Close => self.link.close(),
            FindPeer { refresh } => self.report(now, "find-peer", &[("refresh", refresh.into())]),
            ProbeOrigin { timeout } => self.report(now, "probe-origin", &[("timeout", timeout.as_secs().into())]),
            FetchTitle => self.report(now, "fetch-title", &[]),
            SwitchToPeer => self.report(now, "switch-to-peer", &[]),
            Established => self.report(now, "connected", &[]),
            Reconnecting => self.report(now, "reconnecting", &[]),
            Offline => self.report(now, "offline", &[]),
            Failed(failure) => self.report(now, "gave-up", &[("failure", (failure as u8).into())]),
        }
    }

    /// Fails if a decoder refuses its input.
    fn carry_out(&mut self, now: Instant, output: Output) -> Result<(), JsValue> {
        match output {
            Output::Datagram(bytes) => self.link.send_datagram(&bytes),
            Output::Control(bytes) => self.link.send_control(&bytes),
            Output::Opened(title) => {
                self.reconnector.handle_opened(now, title.live);
                if self.video.open(&title) {
                    self.decoder_health.handle_reset();
                }
                self.audio.open(&title);
                let alternates = reports::alternates(&title, self.receiver.alternates());
                self.report(now, "opened", &[("title", reports::title(&title)), ("alternates", alternates)]);
            }
            Output::Reset => {
                self.decoder_health.handle_reset();
                self.video.reset();
                self.audio.reset();
            }
            Output::DecodeVideo { time, rendition, key, data } => {
                self.decoder_health.handle_input(now);
                self.video.decode(
                    time,
                    (rendition, Alternate::find(self.receiver.alternates(), rendition)),
                    key,
                    &data,
                )?
            }
            Output::FlushVideo => {
                self.decoder_health.handle_flush(now);
                self.video.flush()?;
            }
            Output::DecodeAudio { time, data } => self.audio.decode(time, data)?,
            Output::Show(time) => {
                if let Some((width, height)) = self.video.show(time) {
                    self.report(now, "resize", &[("width", width.into()), ("height", height.into())]);
                }
            }
            Output::Discard(time) => self.video.discard(time),
            Output::StartSound { position, speed } => self.audio.start(position, speed),
            Output::TrimSound(speed) => self.audio.trim(speed),
            Output::StopSound => self.audio.stop(),
            Output::Event(event) => self.announce(now, event),
        }
        Ok(())
    }

    fn announce(&mut self, now: Instant, event: Event) {
        match event {
            Event::Ready => self.report(now, "ready", &[]),
            Event::Playing => self.report(now, "playing", &[]),
            Event::Waiting => self.report(now, "waiting", &[]),
            Event::Ended => {
                self.reconnector.handle_ended();
                self.report(now, "ended", &[]);
            }
            Event::Queued { place } => {
                self.reconnector.handle_queued();
                self.report(now, "queued", &[("place", place.into())]);
            }
            Event::Failed { kind, message } => {
                if self.reconnector.handle_error(kind) {
                    self.report(now, "failed", &[("kind", kind.name().into()), ("message", message.as_str().into())]);
                }
            }
        }
    }
}
