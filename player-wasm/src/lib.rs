//! Weir's player: the browser shell around the Receiver. It moves bytes and frames, and decides nothing.
//!
//! It runs in a worker, one player to a worker. `www/worker` dials the origin and calls the functions here.
#![cfg(web_sys_unstable_apis)]

mod audio;
mod clock;
mod js;
mod link;
mod page;
mod player;
mod video;

use js_sys::Function;
use wasm_bindgen::prelude::*;
use web_sys::{MessagePort, WebTransport};
use weir_engine::{Preferences, Receiver};
use weir_wire::{FrameRate, Latency, MediaTime, Span, Speed};

use crate::player::{Player, with_player};

/// Creates the player, paused at `start` seconds. It calls `show` with each frame, which that must close, and `tell`
/// with each report.
#[wasm_bindgen]
pub fn open(show: Function, tell: Function, start: f64, low_latency: bool) {
    let preferences = Preferences { latency: latency(low_latency), ..Preferences::default() };
    Player::install(Receiver::new(MediaTime::secs(start), preferences), show, tell);
}

/// Takes a connection that is ready.
#[wasm_bindgen]
pub fn attach(transport: WebTransport) {
    with_player(&mut |player, now| player.link.attach(now, transport.clone()));
}

/// Forgets a connection that has closed, and gives the next one's starting time in microseconds.
#[wasm_bindgen]
pub fn reconnect() -> f64 {
    let mut start = MediaTime::ZERO;
    with_player(&mut |player, now| {
        player.link.detach();
        start = player.receiver.reconnect(now);
    });
    start.as_micros() as f64
}

/// Lets the playhead move.
#[wasm_bindgen]
pub fn play() {
    with_player(&mut |player, now| player.receiver.play(now));
}

/// Stops the playhead, and reports where.
#[wasm_bindgen]
pub fn pause() {
    with_player(&mut |player, now| player.receiver.pause(now));
    with_player(&mut |player, now| player.report(now, "tick", &[]));
}

/// Moves the playhead to `seconds`.
#[wasm_bindgen]
pub fn seek(seconds: f64) {
    with_player(&mut |player, now| player.receiver.seek(now, MediaTime::secs(seconds)));
}

/// Sets the speed, as a multiple of normal.
#[wasm_bindgen]
pub fn set_speed(factor: f64) {
    with_player(&mut |player, now| player.receiver.set_speed(now, Speed::times(factor)));
}

/// Sets what the viewer prefers.
#[wasm_bindgen]
pub fn prefer(
    low_latency: bool,
    max_frame_rate: f64,
    max_lines: u16,
    min_lines: u16,
    scale_down: f64,
    scale_up: f64,
    buffer_seconds: f64,
) {
    let (latency, max_frame_rate) = (latency(low_latency), FrameRate::fps(max_frame_rate));
    let buffer = Span::secs(buffer_seconds);
    let preferences = Preferences { latency, max_frame_rate, max_lines, min_lines, scale_down, scale_up, buffer };
    with_player(&mut |player, now| player.receiver.set_preferences(now, preferences));
}

/// Sets a live feed's latency, in seconds. Zero is the least that jitter allows.
#[wasm_bindgen]
pub fn set_latency_target(seconds: f64) {
    with_player(&mut |player, now| player.receiver.set_latency_target(now, Span::secs(seconds)));
}

/// Takes the port that leads to the audio worklet.
#[wasm_bindgen]
pub fn set_speaker(port: MessagePort) {
    with_player(&mut |player, now| player.audio.set_speaker(port.clone(), player.receiver.stats(now).position));
}

fn latency(low: bool) -> Latency {
    if low { Latency::Low } else { Latency::Normal }
}
