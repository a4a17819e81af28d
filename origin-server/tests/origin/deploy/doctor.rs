//! `weir doctor`.

use std::fs;
use std::net::UdpSocket;
use std::os::unix::fs::PermissionsExt;

use super::printed;
use super::servers::{certify, free_port};
use crate::fixture::{Fixture, assert_line};
use crate::origin::Origin;

#[test]
fn a_sound_set_up_passes() {
    let fixture = Fixture::new();
    certify(&fixture.path(""), 4000);
    let flags = "media --listen 127.0.0.1:0 --tls-cert cert.pem --tls-key key.pem --public-url https://video.test";
    let output = fixture.weir("doctor").current_dir(fixture.path("")).args(flags.split(' ')).output().unwrap();
    let report = printed(&output);
    assert!(output.status.success(), "{report}");
    for subject in ["ffmpeg", "encoders", "ports", "certificate", "paths"] {
        assert_line(&report, &[&format!("ok    {subject}")]);
    }
    assert_line(&report, &["store", "free"]);
    assert_line(&report, &["UDP buffers", "KiB"]);

    let origin = Origin::start(&mut fixture.weir("serve"));
    let beside = fixture.weir("doctor").args(["--listen", &origin.address.to_string()]).output().unwrap();
    assert_line(&printed(&beside), &["ok    ports", "an origin is running"]);
}

#[test]
fn every_fault_is_found_in_one_run_and_comes_with_its_cure() {
    let fixture = Fixture::new();
    certify(&fixture.path(""), 4000);
    fs::write(fixture.path("store"), "a file in the folder's place").unwrap();
    for tool in ["ffmpeg", "ffprobe"] {
        fs::write(fixture.path(tool), "#!/bin/sh\necho ffmpeg version 4.4.2-0ubuntu0; echo ' A..... aac'").unwrap();
        fs::set_permissions(fixture.path(tool), fs::Permissions::from_mode(0o755)).unwrap();
    }
    let taken = UdpSocket::bind(("127.0.0.1", free_port())).unwrap();
    let flags =
        "absent --tls-cert cert.pem --tls-key key.pem --public-url https://other.test --token-secret x --listen";
    let mut doctor = fixture.weir("doctor");
    doctor.current_dir(fixture.path("")).env("PATH", fixture.path("")).env("WEIR_TOKEN_SECERT", "x");
    let output = doctor.args(flags.split(' ')).arg(taken.local_addr().unwrap().to_string()).output().unwrap();
    for words in [
        ["FAIL  ffmpeg", "apt install ffmpeg"],
        ["FAIL  encoders", "no libx264, libopus, mjpeg;"],
        ["FAIL  ports", "in use for UDP"],
        ["FAIL  certificate", "not for other.test"],
        ["FAIL  store", "--store"],
        ["FAIL  paths", "absent"],
        ["FAIL  access", "openssl rand"],
        ["warn  environment", "WEIR_TOKEN_SECERT"],
    ] {
        assert_line(&printed(&output), &words);
    }
    assert_eq!(output.status.code(), Some(1));
}
