//! The HTTP/3 request for a session, which comes before any token is checked.
#![no_main]
#![allow(dead_code, reason = "the origin uses the rest")]

#[path = "../../origin-server/src/session/visit.rs"]
mod visit;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // How a request is cut into packets must not change it.
    if let Ok(Some(early)) = visit::parse_visit(&bytes[..bytes.len() / 2]) {
        assert_eq!(visit::parse_visit(bytes).unwrap().unwrap().target, early.target);
    }
    _ = visit::parse_visit(bytes);
});
