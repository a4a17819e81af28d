//! The worker's clock and timers.

use js_sys::Function;
use wasm_bindgen::prelude::*;
use weir_wire::{Instant, Span};

use crate::js::callback;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = performance, js_name = now)]
    fn milliseconds() -> f64;
    #[wasm_bindgen(js_name = setTimeout)]
    fn set_timeout(handler: &Function, milliseconds: i32) -> i32;
    #[wasm_bindgen(js_name = clearTimeout)]
    fn clear_timeout(id: i32);
}

pub fn now() -> Instant {
    Instant::secs(milliseconds() / 1e3)
}

/// Wakes the player no later than it asks. Waking early does no harm, so a deadline that recedes costs no call.
pub struct Alarm {
    ring: Function,
    set: Option<(Instant, i32)>,
}

impl Alarm {
    pub fn new() -> Self {
        let ring = callback(|player, now, _| {
            player.alarm.set = None;
            player.handle_timeout(now);
        });
        Self { ring, set: None }
    }

    pub fn wake_by(&mut self, deadline: Instant) {
        match self.set {
            Some((at, _)) if at <= deadline => return,
            Some((_, id)) => clear_timeout(id),
            None => (),
        }
        // Timers count whole milliseconds, and one that rings too soon has to be set again.
        let delay = (deadline - now() + Span::micros(999)).as_micros() / 1000;
        self.set = Some((deadline, set_timeout(&self.ring, delay.clamp(0, i32::MAX.into()) as i32)));
    }
}
