//! Short texts from outside: a site's address, a request's path and range, and a slide's name.
#![no_main]
#![allow(dead_code, reason = "the origin uses the rest")]

#[path = "../../origin-server/src/http/guard/need.rs"]
mod need;
#[path = "../../origin-server/src/http/range.rs"]
mod range;
#[path = "../../origin-server/src/config/site.rs"]
mod site;
#[path = "../../origin-server/src/titles/stored/slides/name.rs"]
mod slide;

/// The constants that those files take from the origin.
mod http {
    pub mod probes {
        pub const PATHS: [&str; 1] = ["/healthz"];
    }
    pub mod site {
        pub const ASSETS: &str = "/assets/0/";
    }
    pub mod whip {
        pub const FOLDER: &str = "/whip/";
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(site) = text.parse::<site::Site>() {
        assert_eq!(site.to_string().parse(), Ok(site));
    }
    if let Ok(pattern) = site::Site::pattern(text) {
        assert!(pattern.to_string().bytes().all(|byte| byte.is_ascii_graphic() && !b"\";,'".contains(&byte)));
    }
    for route in ["/hls/", "/slides/", "/poster/"] {
        assert_ne!(need::Need::of(&format!("{route}{text}")), need::Need::Nothing);
    }
    assert!(range::parse_range(text, 1000).is_none_or(|range| range.end <= 1000));
    if let Ok(slide) = slide::SlideName::parse(text) {
        assert!(slide.time.as_micros() >= 0 && !text.contains('/'));
    }
});
