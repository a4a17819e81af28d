//! Live feeds, published by a real ffmpeg.

mod access;
mod fanout;
mod passthrough;
mod pull;
mod push;
mod rough;
mod whip;

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use weir_wire::MediaTime;

use crate::fixture::wait_for;
use crate::origin::Origin;
use crate::viewer::{Seen, Viewer};

const KEY: &str = "s3cret";
const PATIENCE: Duration = Duration::from_secs(60);
const PICTURE: &str = "-re -f lavfi -i testsrc2=s=64x48:r=15";
const SOUND: &str = "-re -f lavfi -i sine=r=44100";
const CODECS: &str = "-c:v libx264 -preset ultrafast -tune zerolatency -g 15 -c:a aac";

/// An ffmpeg, or another tool, that is killed when dropped.
struct Publisher(Child);

impl Publisher {
    fn start(arguments: &str) -> Self {
        let mut ffmpeg = Command::new("ffmpeg");
        ffmpeg.args(["-nostdin", "-v", "error"]).args(arguments.split_whitespace());
        Self(ffmpeg.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    }

    /// Waits for it to fail, and gives what it said.
    fn complaint(mut self) -> String {
        assert!(!wait_for("the publisher end", || self.0.try_wait().unwrap()).success());
        std::io::read_to_string(self.0.stderr.take().unwrap()).unwrap()
    }
}

impl Drop for Publisher {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Waits until the title's description passes `check`.
#[track_caller]
fn until(origin: &Origin, name: &str, check: impl Fn(&Value) -> bool) -> Value {
    let began = Instant::now();
    loop {
        let title = serde_json::from_str(&origin.text(&format!("/api/titles/{name}"))).unwrap_or_default();
        if check(&title) {
            return title;
        }
        assert!(began.elapsed() < PATIENCE, "{name} is still {title}\n{}", origin.log());
        std::thread::sleep(Duration::from_millis(30));
    }
}

#[track_caller]
fn until_state(origin: &Origin, name: &str, state: &str) -> Value {
    until(origin, name, |title| title["state"] == state)
}

#[track_caller]
fn until_edge(origin: &Origin, name: &str, seconds: f64) -> Value {
    until(origin, name, |title| title["window"]["edge"].as_f64().is_some_and(|edge| edge >= seconds))
}

/// The `scheme://address` that the origin told its operator to paste.
fn ingest(origin: &Origin, scheme: &str) -> String {
    let log = origin.log();
    let address = log.split(&format!("{scheme}://")).nth(1).and_then(|rest| rest.split(['/', '?']).next());
    format!("{scheme}://{}", address.unwrap())
}

/// Joins at the edge, and plays until `done`.
fn watch(origin: &Origin, name: &str, done: impl FnMut(&Seen) -> bool) -> Seen {
    let contact = origin.json("/api/transport");
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut viewer = Viewer::join(&contact, origin.address, name, MediaTime::ZERO).await;
        let outcome = tokio::time::timeout(PATIENCE, viewer.play_until(done)).await;
        assert!(outcome.is_ok(), "{:?}\n{}", viewer.seen.events, origin.log());
        viewer.session.connection.close(0u32.into(), &[]);
        // If this is too short for the goodbye to be sent, the origin waits for the session to time out.
        tokio::time::sleep(Duration::from_millis(50)).await;
        viewer.seen
    })
}
