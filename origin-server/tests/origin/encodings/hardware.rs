//! Choosing a hardware encoder, and falling back from it. A script in ffmpeg's place has x264 act as one.

use std::os::unix::fs::PermissionsExt;
use std::{env, fs};

use crate::fixture::{Fixture, assert_line, log};
use crate::library::marks::{numbered, numbers};

/// Fails for every hardware encoder but NVENC, whose options become x264's. `$x264` and `$output` are added to them.
const AS_NVENC: &str = r#"
case "$*" in
*-encoders*) "$real" "$@"; echo " V..... h264_nvenc"; exit;;
*h264_qsv*|*h264_vaapi*|*h264_videotoolbox*) echo "no device" >&2; exit 1;;
*h264_nvenc*) ;;
*) exec "$real" "$@";;
esac
words=()
while [ $# -gt 0 ]; do
    case "$1 $2" in
    *" h264_nvenc") words+=("$1" libx264 "-x264-params${1#-c}" "b-adapt=0:b-pyramid=none:scenecut=0:$x264"); shift;;
    *" p4") words+=("$1" superfast); shift;;
    -rc:*|-b_ref_mode:*|-no-scenecut:*) shift;;
    "pipe:1 ") words+=($output "$1");;
    *) words+=("$1");;
    esac
    shift
done
set -- "${words[@]}"
"#;

/// A `PATH` on which ffmpeg runs `script` in bash first. `$real` is the real one.
pub fn wrap_ffmpeg(fixture: &Fixture, script: &str) -> String {
    let path = env::var("PATH").unwrap();
    let real = env::split_paths(&path).map(|folder| folder.join("ffmpeg")).find(|file| file.exists()).unwrap();
    let wrapper = fixture.path("bin/ffmpeg");
    fs::create_dir_all(fixture.path("bin")).unwrap();
    fs::write(&wrapper, format!("#!/usr/bin/env bash\nreal='{}'\n{script}\nexec \"$real\" \"$@\"\n", real.display()))
        .unwrap();
    fs::set_permissions(&wrapper, fs::Permissions::from_mode(0o755)).unwrap();
    format!("{}:{path}", fixture.path("bin").display())
}

/// Prepares a title that has one rung for hardware, asserts that it is whole, and gives the log. `fault` is script.
fn prepare(fault: &str, flags: &[&str]) -> String {
    let fixture = Fixture::with("clip.mkv", &format!("{} -s 384x384 -aspect 1", numbered("15", 6.0)));
    let path = wrap_ffmpeg(&fixture, &format!("{fault}\n{AS_NVENC}"));
    let output = fixture.weir("prepare").arg(fixture.media()).args(flags).env("PATH", path).output().unwrap();
    assert!(output.status.success(), "{}", log(&output));
    assert_eq!(numbers(&fixture.stored("384p.mp4")[0]), (0..90).collect::<Vec<_>>());
    log(&output)
}

#[test]
fn an_encoder_that_passes_its_trial_is_used_unless_that_is_turned_off() {
    let log = prepare("", &[]);
    assert_line(&log, &["encoding with h264_nvenc"]);
    assert!(!log.contains("WARN"), "{log}");
    assert!(!prepare("", &["--no-hardware"]).contains("nvenc"));
}

#[test]
fn one_that_fails_any_check_is_not() {
    for fault in ["x264=b-pyramid=normal", "x264=bframes=0", "x264=keyint=20", "x264=qp=10", "output='-vf negate'"] {
        let fixture = Fixture::new();
        let path = wrap_ffmpeg(&fixture, &format!("{fault}\n{AS_NVENC}"));
        let output = fixture.weir("doctor").env("PATH", path).output().unwrap();
        assert_line(&String::from_utf8_lossy(&output.stdout), &["hardware", "no encoder passes its trial"]);
    }
}

#[test]
fn x264_takes_over_when_it_stops_or_goes_wrong_midway() {
    for (fault, cause) in [("output='-t 3.5'", "nothing could be decoded"), ("x264=keyint=7", "keyframes")] {
        let log = prepare(&format!("case $* in *clip.mkv*) {fault};; esac"), &[]);
        assert_line(&log, &["h264_nvenc has failed", cause, "x264 serves", "--no-hardware"]);
    }
}
