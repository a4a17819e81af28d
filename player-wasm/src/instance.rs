//! The worker's one [`Player`], and the callbacks by which the browser reaches it.

use std::cell::RefCell;

use js_sys::Function;
use wasm_bindgen::JsValue;
use weir_engine::Receiver;
use weir_wire::Instant;

use crate::audio::Audio;
use crate::clock::{self, Timer};
use crate::js;
use crate::link::Link;
use crate::player::Player;
use crate::video::Video;

thread_local!(static PLAYER: RefCell<Option<Player>> = const { RefCell::new(None) });

pub fn install(receiver: Receiver, seed: u32, show: Function, report: Function) {
    let on_failure = callback(Player::handle_decoder_failure);
    let link =
        Link::new(callback(Player::handle_datagram), callback(Player::handle_stream), callback(Player::handle_control));
    let video = Video::new(show, &callback(Player::handle_video_frame), callback(Player::handle_flushed), &on_failure);
    let audio = Audio::new(&callback(Player::handle_audio_data), &on_failure, callback(Player::handle_audio_position));
    let timer = Timer::new(callback(Player::handle_timeout));
    PLAYER.set(Some(Player::new(receiver, seed, link, video, audio, timer, report)));
}

/// Runs `action`, and then all that follows from it. Browsers call back in later tasks, so calls never nest.
pub fn with_player(action: &mut dyn FnMut(&mut Player, Instant)) {
    PLAYER.with_borrow_mut(|player| {
        let Some(player) = player else { return };
        let now = clock::now();
        action(player, now);
        player.drain_outputs(now);
    });
}

/// A function that hands its argument to the player.
fn callback(handle: fn(&mut Player, Instant, &JsValue)) -> Function {
    js::function(Box::new(move |value| with_player(&mut |player, now| handle(player, now, &value))))
}
