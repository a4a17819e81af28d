//! Weir's player: the browser shell around the Receiver. It moves bytes and frames, and decides nothing.
//!
//! It runs in a worker, one player to a worker. `www/worker` dials the origin and calls the functions here.
//!
//! Imports point one way: `js` ← `audio`, `clock`, `link`, `reports`, `video` ← `player` ← `instance` ← this file.
#![cfg(web_sys_unstable_apis)]

mod audio;
mod clock;
mod instance;
mod js;
mod link;
mod player;
mod reports;
mod video;

use js_sys::Function;
use wasm_bindgen::prelude::*;
use web_sys::{MessagePort, WebTransport};
use weir_engine::reconnect::{TitleStatus, Transport};
use weir_engine::{Preferences, Receiver};
use weir_wire::{AlternateSet, FrameRate, Latency, MediaTime, Span, Speed};

use crate::instance::with_player;

/// Rust's own allocator is several times its size, and all code comes before the first frame.
#[cfg(target_family = "wasm")]
#[global_allocator]
static ALLOCATOR: talc::wasm::WasmDynamicTalc = talc::wasm::new_wasm_dynamic_allocator();

/// Creates the player, paused at `start` seconds. It calls `show` with each frame, which that must close, and `report`
/// with each report. Neither may call the functions here before it returns. `seed` is any random number.
#[wasm_bindgen]
pub fn open(show: Function, report: Function, start: f64, low_latency: bool, seed: u32) {
    let preferences = Preferences { latency: latency(low_latency), ..Preferences::default() };
    instance::install(Receiver::new(MediaTime::secs(start), preferences), seed, show, report);
}

/// Takes the connection that a dial gave.
#[wasm_bindgen]
pub fn handle_connected(connection: WebTransport, is_websocket: bool) {
    let transport = if is_websocket { Transport::WebSocket } else { Transport::WebTransport };
    with_player(&mut |player, now| {
        player.link.attach(connection.clone());
        player.reconnector.handle_connected(now, transport);
    });
}

/// The dial failed, or its connection has closed.
#[wasm_bindgen]
pub fn handle_closed() {
    with_player(&mut |player, now| player.reconnector.handle_closed(now));
}

/// WebTransport connected after the WebSocket had won their race.
#[wasm_bindgen]
pub fn handle_late_webtransport() {
    with_player(&mut |player, _| player.reconnector.handle_late_webtransport());
}

/// The answer to `find-peer`.
#[wasm_bindgen]
pub fn handle_peer(found: bool) {
    with_player(&mut |player, now| player.reconnector.handle_peer(now, found));
}

/// The answer to `probe-origin`.
#[wasm_bindgen]
pub fn handle_origin(answered: bool) {
    with_player(&mut |player, now| player.reconnector.handle_origin(now, answered));
}

/// The answer to `fetch-title`, as the index of a [`TitleStatus`].
#[wasm_bindgen]
pub fn handle_title(index: usize) {
    use TitleStatus::*;
    let status = [Unreachable, Refused, Offline, Preparing, Ready].get(index).copied().unwrap_or(Unreachable);
    with_player(&mut |player, now| player.reconnector.handle_title(now, status));
}

/// Replaces the connection with one for another audio track.
#[wasm_bindgen]
pub fn redial() {
    with_player(&mut |player, _| {
        player.changes_tracks = true;
        player.reconnector.redial();
    });
}

/// The browser can decode these of the alternates that `opened` listed. Bit `n` stands for number `n`.
#[wasm_bindgen]
pub fn accept_alternates(bits: u16) {
    with_player(&mut |player, now| player.receiver.accept_alternates(now, AlternateSet { bits }));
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

/// Sets the viewer's preferences. Heights are of a rendition's short side.
#[wasm_bindgen]
pub fn prefer(
    low_latency: bool,
    max_frame_rate: f64,
    max_height: u16,
    min_height: u16,
    scale_down: f64,
    scale_up: f64,
    buffer_seconds: f64,
) {
    let (latency, max_frame_rate) = (latency(low_latency), FrameRate::fps(max_frame_rate));
    let (max_lines, min_lines, buffer) = (max_height, min_height, Span::secs(buffer_seconds));
    let preferences = Preferences { latency, max_frame_rate, max_lines, min_lines, scale_down, scale_up, buffer };
    with_player(&mut |player, now| player.receiver.set_preferences(now, preferences));
}

/// Keeps the buffer from being deepened as insurance against an outage.
#[wasm_bindgen]
pub fn set_saves_data(saves_data: bool) {
    with_player(&mut |player, _| player.receiver.set_saves_data(saves_data));
}

/// Tells whether the viewer hears nothing.
#[wasm_bindgen]
pub fn set_muted(is_muted: bool) {
    with_player(&mut |player, _| player.receiver.set_muted(is_muted));
}

/// Sets a live feed's latency, in seconds. Zero is the least that jitter allows.
#[wasm_bindgen]
pub fn set_latency_target(seconds: f64) {
    with_player(&mut |player, now| player.receiver.set_latency_target(now, Span::secs(seconds)));
}

/// Takes the port that leads to the audio worklet, in place of any before.
#[wasm_bindgen]
pub fn set_audio_output(port: MessagePort) {
    with_player(&mut |player, now| player.audio.set_audio_output(port.clone(), player.receiver.stats(now).position));
}

fn latency(low: bool) -> Latency {
    if low { Latency::Low } else { Latency::Normal }
}
