//! Carries out what the Receiver asks for.

use std::cell::RefCell;

use js_sys::Function;
use wasm_bindgen::JsValue;
use weir_engine::{Event, Output, Receiver};
use weir_wire::{Instant, Span};

use crate::audio::Audio;
use crate::clock::{self, Alarm};
use crate::js::object;
use crate::link::Link;
use crate::page;
use crate::video::Video;

/// How often the page gets figures, as `<video>` gives `timeupdate`.
const REPORT_INTERVAL: Span = Span::millis(250);
/// An origin sends its status at least once a second. QUIC itself takes half a minute to notice that it is gone.
const MAX_SILENCE: Span = Span::millis(5000);
/// Decoders are rebuilt this many times in a row, each within [`FAILURE_MEMORY`] of the last.
const MAX_DECODER_FAILURES: u32 = 3;
const FAILURE_MEMORY: Span = Span::millis(10_000);

thread_local!(static PLAYER: RefCell<Option<Player>> = const { RefCell::new(None) });

pub struct Player {
    pub receiver: Receiver,
    pub link: Link,
    pub video: Video,
    pub audio: Audio,
    pub alarm: Alarm,
    tell: Function,
    next_report: Instant,
    decoder_failures: u32,
    last_failure: Instant,
}

/// Runs `action`, and then all that follows from it. Browsers call back in later tasks, so calls never nest.
pub fn with_player(action: &mut dyn FnMut(&mut Player, Instant)) {
    PLAYER.with_borrow_mut(|player| {
        let Some(player) = player else { return };
        let now = clock::now();
        action(player, now);
        while let Some(output) = player.receiver.poll_output() {
            if let Err(cause) = player.carry_out(now, output) {
                player.handle_decoder_failure(now, &cause);
            }
        }
        player.alarm.wake_by(player.receiver.poll_timeout().unwrap_or(Instant::MAX).min(player.next_report));
    });
}

impl Player {
    pub fn install(receiver: Receiver, show: Function, tell: Function) {
        PLAYER.set(Some(Self {
            receiver,
            link: Link::new(),
            video: Video::new(show),
            audio: Audio::new(),
            alarm: Alarm::new(),
            tell,
            next_report: clock::now() + REPORT_INTERVAL,
            decoder_failures: 0,
            last_failure: Instant::ZERO,
        }));
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        self.receiver.handle_timeout(now);
        if now >= self.next_report {
            self.next_report = now + REPORT_INTERVAL;
            self.report(now, "tick", &[]);
            if self.link.silence(now) > MAX_SILENCE {
                self.link.hang_up();
            }
            if self.video.is_mute(now) {
                self.report(now, "undecodable", &[("cause", "its decoder gives no pictures".into())]);
            }
        }
    }

    /// Browsers close a decoder that fails, and reclaim one that is idle. Seeking to the playhead rebuilds both.
    pub fn handle_decoder_failure(&mut self, now: Instant, cause: &JsValue) {
        match now - std::mem::replace(&mut self.last_failure, now) {
            // The frames that were already on their way to the same decoder.
            Span::ZERO => return,
            since if since > FAILURE_MEMORY => self.decoder_failures = 1,
            _ => self.decoder_failures += 1,
        }
        if self.decoder_failures > MAX_DECODER_FAILURES {
            self.report(now, "undecodable", &[("cause", cause.clone())]);
        } else {
            self.receiver.seek(now, self.receiver.stats(now).position);
        }
    }

    pub fn report(&self, now: Instant, kind: &str, details: &[(&str, JsValue)]) {
        let stats = page::stats(&self.receiver.stats(now));
        // The worker's function only posts a message.
        let _ = self.tell.call3(&JsValue::NULL, &kind.into(), &stats, &object(details));
    }

    /// Fails if a decoder refuses its input.
    fn carry_out(&mut self, now: Instant, output: Output) -> Result<(), JsValue> {
        match output {
            Output::Datagram(bytes) => self.link.send_datagram(&bytes),
            Output::Control(bytes) => self.link.send_control(&bytes),
            Output::Opened(title) => {
                self.video.open(&title);
                self.audio.open(&title);
                self.report(now, "opened", &[("title", page::title(&title))]);
            }
            Output::Reset => {
                self.video.reset();
                self.audio.reset();
            }
            Output::DecodeVideo { time, rendition, key, data } => {
                self.video.decode(now, time, rendition, key, &data)?
            }
            Output::FlushVideo => self.video.flush(now),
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
            Event::Ended => self.report(now, "ended", &[]),
            Event::Queued { place } => {
                self.link.wait_in_line();
                self.report(now, "queued", &[("place", place.into())]);
            }
            Event::Failed { kind, message } => {
                self.report(now, "failed", &[("kind", kind.name().into()), ("message", message.as_str().into())]);
            }
        }
    }
}
