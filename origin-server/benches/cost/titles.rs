//! The benchmark's sources. They and their store stay in the target folder, so only the first run encodes.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::origin::weir;

const FOOTAGE_SECONDS: u64 = 240;
pub const FPS: f64 = 30.0;

fn folder() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("origin-cost")
}

pub fn serve(source: &Path) -> Command {
    let mut command = weir("serve", &folder().join("store"));
    command.arg(source);
    command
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
