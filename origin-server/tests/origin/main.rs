//! The origin as its users meet it: the real binary and ffmpeg, over loopback.

mod demo;
mod deploy;
mod encodings;
mod fixture;
mod hls;
mod http;
mod layers;
mod library;
mod live;
#[path = "../support/origin.rs"]
mod origin;
mod overload;
mod prepare;
mod relay;
mod released;
mod safari;
mod session;
mod slides;
mod sources;
mod store;
mod tracks;
#[path = "../support/viewer.rs"]
mod viewer;
mod watch;
mod websocket;
