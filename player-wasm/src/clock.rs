//! The worker's clock and timers.

use js_sys::Function;
use wasm_bindgen::prelude::*;
use weir_wire::{Instant, Span};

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

/// A timer that fires no later than it is asked to. Firing early does no harm, so it is never postponed.
pub struct Timer {
    on_fire: Function,
    /// The deadline, and the browser's id for the timeout.
    set: Option<(Instant, i32)>,
}

impl Timer {
    /// `on_fire` must call [`Self::handle_fired`].
    pub fn new(on_fire: Function) -> Self {
        Self { on_fire, set: None }
    }

    pub fn handle_fired(&mut self) {
        self.set = None;
    }

    pub fn fire_by(&mut self, deadline: Instant) {
        match self.set {
            Some((at, _)) if at <= deadline => return,
            Some((_, id)) => clear_timeout(id),
            None => (),
        }
        // Timers count whole milliseconds, and one that fires too soon has to be set again.
        let delay = (deadline - now() + Span::micros(999)).as_micros() / 1000;
        self.set = Some((deadline, set_timeout(&self.on_fire, delay.clamp(0, i32::MAX.into()) as i32)));
    }
}
