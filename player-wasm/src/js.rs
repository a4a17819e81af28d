//! Small tools for talking to JavaScript.

use js_sys::{Function, Object, Reflect};
use wasm_bindgen::prelude::*;

/// A JavaScript function that runs `body`. It is never freed, so make each one once.
pub fn function(body: Box<dyn FnMut(JsValue)>) -> Function {
    Closure::wrap(body).into_js_value().unchecked_into()
}

/// A plain object.
pub fn object(fields: &[(&str, JsValue)]) -> JsValue {
    let object = Object::new();
    for (name, value) in fields {
        // Setting a field of a plain object cannot fail.
        let _ = Reflect::set(&object, &JsValue::from_str(name), value);
    }
    object.into()
}

#[wasm_bindgen]
extern "C" {
    /// A promise that takes long-lived functions. Awaiting would make and free two closures for every datagram.
    type Pending;

    #[wasm_bindgen(method)]
    fn then(this: &Pending, resolved: &Function, rejected: &Function);
}

thread_local!(static NOTHING: Function = function(Box::new(drop)));

/// Calls `resolved` with a promise's value, and ignores its failure.
pub fn when(promise: &JsValue, resolved: &Function) {
    NOTHING.with(|nothing| promise.unchecked_ref::<Pending>().then(resolved, nothing));
}

/// Ignores how a promise ends.
pub fn ignore(promise: &JsValue) {
    NOTHING.with(|nothing| when(promise, nothing));
}
