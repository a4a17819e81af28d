//! A model of the browser around the Receiver: its clock, decoder, sound card and screen.

mod audio;
mod decoder;
mod screen;

use weir_engine::media::MediaSource;
use weir_engine::tuning::ReceiverTuning;
use weir_engine::{Event, Output, Receiver, Stats};
use weir_wire::{AlternateSet, Choices, Feedback, Instant, MediaTime, Request, Span};

use crate::{Action, Synthetic, Viewer, ViewerLog};
use audio::AudioOutput;
use decoder::Decoder;
use screen::Screen;

/// The player's clock starts here, so that nothing works only because the two ends' clocks agree.
const CLOCK_ORIGIN: Instant = Instant::secs(1234.5678);

/// What the player sends.
pub enum Upstream {
    Datagram(Vec<u8>),
    Control(Vec<u8>),
}

/// The real Receiver in its modelled shell. Every `now` here is the simulation's time.
pub struct Player {
    receiver: Receiver,
    /// The player's seconds in one of the simulation's.
    clock_rate: f64,
    request: Request,
    tampering: Option<fn(&mut Choices)>,
    decoder: Decoder,
    audio: AudioOutput,
    screen: Screen,
}

impl Player {
    pub fn new(viewer: &Viewer, tuning: Option<ReceiverTuning>, media: Synthetic) -> Self {
        let (clock_rate, preferences) = (1.0 + viewer.drift_ppm / 1e6, &viewer.preferences);
        let mut receiver = match tuning {
            Some(tuning) => Receiver::with_tuning(viewer.start, viewer.preferences, tuning),
            None => Receiver::new(viewer.start, viewer.preferences),
        };
        receiver.set_latency_target(CLOCK_ORIGIN, viewer.latency_target);
        receiver.set_saves_data(viewer.saves_data);
        receiver.set_muted(viewer.is_muted);
        Self {
            request: Request { start: viewer.start, latency: preferences.latency, max_lines: preferences.max_lines },
            tampering: viewer.tampering,
            receiver,
            clock_rate,
            audio: AudioOutput::new(media.title(), clock_rate, viewer.speaker_latency),
            screen: Screen::new(media.title().frame_rate),
            decoder: Decoder::new(media, viewer.decoder),
        }
    }

    /// What opens the next session.
    pub fn request(&self) -> Request {
        self.request
    }

    pub fn stats(&self, now: Instant) -> Stats {
        self.receiver.stats(self.local(now))
    }

    pub fn handle_datagram(&mut self, now: Instant, bytes: &[u8]) {
        self.receiver.handle_datagram(self.local(now), bytes);
    }

    pub fn handle_control(&mut self, now: Instant, bytes: &[u8]) {
        self.receiver.handle_control(self.local(now), bytes);
    }

    pub fn act(&mut self, now: Instant, action: Action, log: &mut ViewerLog) {
        let local = self.local(now);
        self.screen.act(now, action, log);
        match action {
            Action::Play => self.receiver.play(local),
            Action::Pause => self.receiver.pause(local),
            Action::Seek(to) => self.receiver.seek(local, to),
            Action::Speed(speed) => self.receiver.set_speed(local, speed),
            Action::Reconnect => self.request.start = self.receiver.resume(local),
            Action::Decoder(speed) => self.decoder.set_speed(speed),
            Action::Leave => self.audio.stop(now, log),
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        // Rounded up, so that the Receiver's time has come when it is woken.
        let global = |at: Instant| Instant::ZERO + (at - CLOCK_ORIGIN) * (1.0 / self.clock_rate) + Span::micros(1);
        let timers = [self.receiver.poll_timeout().map(global), self.decoder.poll_timeout(), self.audio.poll_timeout()];
        timers.into_iter().flatten().min()
    }

    /// Does all that is due, and carries out the Receiver's instructions.
    pub fn run(&mut self, now: Instant, log: &mut ViewerLog, upstream: &mut Vec<Upstream>) {
        let local = self.local(now);
        self.obey(now, log, upstream);
        if self.receiver.poll_timeout().is_some_and(|at| at <= local) {
            self.receiver.handle_timeout(local);
            self.obey(now, log, upstream);
        }
        if let Some(position) = self.audio.poll_report(now, log) {
            if self.audio.latency > Span::ZERO {
                self.receiver.set_audio_lead(self.audio.latency);
            }
            self.receiver.handle_audio_position(local, position);
            self.obey(now, log, upstream);
        }
        while let Some(time) = self.decoder.poll_frame(now, log) {
            self.receiver.handle_decoded(local, time);
            self.obey(now, log, upstream);
        }
    }

    fn obey(&mut self, now: Instant, log: &mut ViewerLog, upstream: &mut Vec<Upstream>) {
        while let Some(output) = self.receiver.poll_output() {
            match output {
                Output::Datagram(bytes) => upstream.push(Upstream::Datagram(self.tamper(bytes))),
                Output::Control(bytes) => upstream.push(Upstream::Control(bytes)),
                Output::Opened(_) if self.receiver.alternates().is_empty() => {}
                Output::Opened(_) => self.receiver.accept_alternates(self.local(now), AlternateSet::ALL),
                Output::Reset => {
                    self.decoder.reset();
                    self.screen.handle_reset();
                    self.audio.reset(now, log);
                }
                Output::DecodeVideo { time, key, rendition, data } => {
                    if let Err(fault) = self.decoder.decode(now, time, key, rendition, &data) {
                        log.violation(now, fault, time);
                    }
                }
                Output::FlushVideo => self.decoder.flush(now),
                Output::DecodeAudio { time, .. } => self.audio.queue(now, time, log),
                Output::Show(time) => self.release(now, time, true, log),
                Output::Discard(time) => self.release(now, time, false, log),
                Output::StartSound { position, speed } => self.audio.start(now, position, speed, log),
                Output::TrimSound(speed) => self.audio.trim(now, speed, log),
                Output::StopSound => self.audio.stop(now, log),
                Output::Event(event) => {
                    if matches!(event, Event::Ended | Event::Failed { .. }) {
                        self.audio.stop(now, log);
                    }
                    self.screen.handle_event(now, &event, log);
                    log.events.push((now, event));
                }
            }
        }
    }

    fn tamper(&self, datagram: Vec<u8>) -> Vec<u8> {
        let Some(change) = self.tampering else { return datagram };
        let Ok((feedback, mut choices)) = Feedback::decode_with_choices(&datagram) else { return datagram };
        change(&mut choices);
        feedback.encode_with(choices)
    }

    fn release(&mut self, now: Instant, time: MediaTime, show: bool, log: &mut ViewerLog) {
        match self.decoder.take_frame(time) {
            Some(height) if show => self.screen.show(now, time, height, self.audio.position(now), log),
            Some(_) => {}
            None => log.violation(now, "a picture was shown or discarded that the shell does not hold", time),
        }
    }

    fn local(&self, now: Instant) -> Instant {
        CLOCK_ORIGIN + (now - Instant::ZERO) * self.clock_rate
    }
}
