//! `weir doctor`.

use std::fs;
use std::net::{TcpListener, UdpSocket};
use std::os::unix::fs::PermissionsExt;

use super::printed;
use super::servers::{Server, certify, free_port};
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

#[tokio::test]
async fn what_live_feeds_need_is_checked_and_no_secret_is_printed() {
    let (fixture, [nats, http, rtmp]) = (Fixture::new(), [(); 3].map(|()| free_port()));
    let _nats = Server::nats(nats, "").await;
    let flags = |password: &str, record: &str| {
        format!(
            "--listen 127.0.0.1:{http} --rtmp 127.0.0.1:{rtmp} --stream-key s3cret --record {record} \
             --nats nats://weir:{password}@127.0.0.1:{nats}"
        )
    };
    let weir = |subcommand, flags: &str| {
        let mut command = fixture.weir(subcommand);
        command.current_dir(fixture.path("")).args(flags.split(' '));
        command
    };
    let doctor = |flags: String| printed(&weir("doctor", &flags).output().unwrap());

    let taken = TcpListener::bind(("127.0.0.1", rtmp)).unwrap();
    fs::write(fixture.path("file"), "").unwrap();
    let faulty = doctor(flags("hunter3", "file"));
    assert_line(&faulty, &["FAIL  ingest", "another address with --rtmp"]);
    assert_line(&faulty, &["FAIL  recordings", "another --record"]);
    assert_line(&faulty, &["FAIL  NATS", "authorization", "credentials in --nats"]);
    drop(taken);

    let _origin = Origin::start_as_given(&mut weir("serve", &flags("hunter2", "kept")));
    let sound = doctor(flags("hunter2", "kept"));
    for subject in ["ingest", "recordings", "NATS"] {
        assert_line(&sound, &[&format!("ok    {subject}")]);
    }
    assert!([faulty, sound].iter().all(|report| !report.contains("hunter") && !report.contains("s3cret")));
}
