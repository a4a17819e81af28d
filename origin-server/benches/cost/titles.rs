//! The benchmark's sources. They and their store stay in the target folder, so only the first run encodes.

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use crate::origin::{Origin, weir};
use crate::process::{Child, Cores};

const FOOTAGE_SECONDS: u64 = 240;
pub const FPS: f64 = 30.0;
/// The live title's id.
pub const FEED: &str = "live";

fn folder() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("origin-cost")
}

pub fn serve(source: &Path) -> Command {
    let mut command = serve_nothing();
    command.arg(source);
    command
}

/// `WEIR` names a binary to measure in place of this build.
fn serve_nothing() -> Command {
    let built = weir("serve", &folder().join("store"));
    let mut command = Command::new(std::env::var_os("WEIR").unwrap_or(built.get_program().into()));
    command.args(built.get_args()).envs(built.get_envs().filter_map(|(name, value)| Some((name, value?))));
    command
}

/// An origin with the footage as a feed that it passes through, and the feed's publisher.
pub fn go_live(cores: &Cores) -> (Origin, Option<Child>) {
    let (source, feed) = (footage(), folder().join("feed.flv"));
    if !feed.exists() {
        let video = "-c:v libx264 -preset veryfast -tune zerolatency -g 60 -b:v 1200k -maxrate 1200k -bufsize 1200k";
        ffmpeg(&format!("-i {} {video} -c:a aac -ar 48000 -f flv feed.part", source.file_name().unwrap().display()));
        fs::rename(folder().join("feed.part"), &feed).unwrap();
    }
    let rtmp = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let origin =
        cores.start_server(|| Origin::start(serve_nothing().args(["--rtmp", &rtmp, "--stream-key", "benchmark-key"])));
    let mut publisher = Command::new("ffmpeg");
    publisher.args(["-v", "error", "-nostdin", "-re", "-i"]).arg(feed).args(["-c", "copy", "-f", "flv"]);
    let publisher = Child::start(publisher.arg(format!("rtmp://{rtmp}/{FEED}/benchmark-key")));
    sleep(Duration::from_secs(4));
    assert_eq!(origin.json(&format!("/api/titles/{FEED}"))["live"], true, "{}", origin.log());
    (origin, Some(publisher))
}

/// Its top rung is 480 lines at 1.2 Mbit/s, with 64 kbit/s of sound.
pub fn footage() -> PathBuf {
    let inputs = format!("-f lavfi -i testsrc2=s=854x480:r={FPS}:d=10 -f lavfi -i anoisesrc=d=10:seed=1:a=0.1 -ac 2");
    looped("footage", &inputs, FOOTAGE_SECONDS)
}

/// A picture small enough that hours of it encode in a minute.
pub fn miniature(seconds: u64) -> PathBuf {
    looped(&format!("{seconds}s"), &format!("-f lavfi -i testsrc2=s=64x36:r={FPS}:d=10"), seconds)
}

fn looped(name: &str, inputs: &str, seconds: u64) -> PathBuf {
    let source = folder().join(format!("{name}.mkv"));
    if !source.exists() {
        fs::create_dir_all(folder()).unwrap();
        ffmpeg(&format!("{inputs} -c:v libx264 -preset ultrafast -crf 18 -c:a pcm_s16le once.mkv"));
        ffmpeg(&format!("-stream_loop {} -i once.mkv -c copy looped.mkv", seconds / 10 - 1));
        fs::rename(folder().join("looped.mkv"), &source).unwrap();
    }
    let prepared = weir("prepare", &folder().join("store")).arg(&source).output().unwrap();
    assert!(prepared.status.success(), "{}", String::from_utf8_lossy(&prepared.stderr));
    source
}

fn ffmpeg(arguments: &str) {
    let mut ffmpeg = Command::new("ffmpeg");
    let status = ffmpeg.args(["-v", "error", "-y"]).args(arguments.split(' ')).current_dir(folder()).status();
    assert!(status.is_ok_and(|status| status.success()), "ffmpeg could not make a source");
}
