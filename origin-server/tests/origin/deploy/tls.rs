//! The operator's certificate, and one from Pebble, an ACME authority for tests.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::{Value, json};
use weir::Clock;
use weir_wire::MediaTime;

use super::servers::{NAME, Server, certify, free_port, https, session_trusting};
use super::{once, refusal};
use crate::fixture::{Fixture, LONG_CLIP, TINY, assert_line, log};
use crate::origin::Origin;
use crate::viewer::Viewer;
use crate::watch::{play_frames, until};

const EXPIRY: &str = "weir_certificate_expiry_timestamp_seconds";

#[tokio::test]
async fn the_operators_certificate_serves_both_ways_and_is_renewed_under_a_viewer() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let (old, new) = (fixture.path("old"), fixture.path("new"));
    certify(&old, 2100);
    certify(&new, 2101);
    let origin = fixture.serve(&format!("--tls-cert {0}/cert.pem --tls-key {0}/key.pem", old.display()));
    let ([old_root, new_root], port) = ([&old, &new].map(|folder| folder.join("root.pem")), origin.address.port());
    assert!(origin.link.starts_with("https://") && origin.text("/readyz") == "ok\n");
    let contact: Value = serde_json::from_str(&https(&old_root, port, "/api/transport", &[])).unwrap();
    assert_eq!(contact["hashes"], json!([]));
    let mut viewer = Viewer::over(session_trusting(&old_root, origin.address).await, Clock::start(), MediaTime::ZERO);
    play_frames(&mut viewer, 3).await;

    let plain = ureq::get(origin.url("/watch/clip?t=1")).config().proxy(None).max_redirects(0).build().call().unwrap();
    assert_eq!(plain.headers()["location"], format!("https://{}/watch/clip?t=1", origin.address));
    assert_line(
        &String::from_utf8_lossy(origin.get_with("/", &[("x-forwarded-for", "::1")]).body()),
        &["--trusted-proxy"],
    );

    // Half way through a renewal the two files do not match.
    fs::rename(new.join("cert.pem"), old.join("cert.pem")).unwrap();
    once(|| origin.log().contains("the key is not that of the first certificate")).await;
    assert_eq!(https(&old_root, port, "/healthz", &[]), "ok");
    fs::rename(new.join("key.pem"), old.join("key.pem")).unwrap();
    once(|| origin.metric(EXPIRY) == 4_133_980_800.0).await;
    assert_eq!([&old_root, &new_root].map(|root| https(root, port, "/healthz", &[])), ["", "ok"]);
    assert_eq!(refusal(&mut session_trusting(&new_root, origin.address).await).await, None);
    viewer.receiver.seek(viewer.clock.now(), MediaTime::secs(55.0));
    until(&mut viewer, |seen| seen.frames.last() > Some(&MediaTime::secs(55.0))).await;
}

#[test]
fn a_certificate_that_cannot_serve_is_named_with_its_cause() {
    let fixture = Fixture::new();
    certify(&fixture.path(""), 2020);
    let serve = |flags: &str| {
        let mut command = fixture.weir("serve");
        command.current_dir(fixture.path("")).args(flags.split(' '));
        command
    };
    for (flags, words) in [
        ("--tls-cert absent.pem --tls-key key.pem", ["absent.pem", "check --tls-cert"]),
        ("--tls-cert key.pem --tls-key cert.pem", ["key.pem with cert.pem", "no whole certificate"]),
        ("--tls-cert cert.pem --tls-key cert.pem", ["cert.pem", "no unencrypted private key"]),
        ("--tls-cert root.pem --tls-key key.pem", ["root.pem", "not that of the first certificate"]),
        (
            "--acme --acme-directory https://127.0.0.1:1 --public-url https://127.0.0.1",
            ["--acme needs a name", "--public-url"],
        ),
    ] {
        assert_line(&log(&serve(flags).args(["--listen", "127.0.0.1:0"]).output().unwrap()), &words);
    }
    let expired = Origin::start(&mut serve("--tls-cert cert.pem --tls-key key.pem"));
    assert!(expired.get("/readyz").status() == 503 && expired.log().contains("has expired"));
}

/// Pebble on `api`, whose certificates last `seconds` and who calls on `origin` to check a name.
async fn pebble(fixture: &Fixture, [api, management, origin]: [u16; 3], seconds: u32) -> [Server; 2] {
    let at = |port| format!("127.0.0.1:{port}");
    let (dns, control) = (free_port(), free_port());
    let mut names = Command::new("pebble-challtestsrv");
    names.args([
        "-http01=",
        "-https01=",
        "-tlsalpn01=",
        "-defaultIPv6=",
        "-dns01",
        &at(dns),
        "-management",
        &at(control),
    ]);
    let names = Server::start(&mut names, dns).await;
    let settings = json!({ "pebble": {
        "listenAddress": at(api), "managementListenAddress": at(management), "httpPort": origin, "tlsPort": origin,
        "certificate": "cert.pem", "privateKey": "key.pem", "certificateValidityPeriod": seconds,
    }});
    fs::write(fixture.path("pebble.json"), settings.to_string()).unwrap();
    let mut pebble = Command::new("pebble");
    pebble.current_dir(fixture.path("")).args(["-config", "pebble.json", "-dnsserver", &at(dns)]);
    pebble.envs([("PEBBLE_VA_NOSLEEP", "1"), ("PEBBLE_WFE_NONCEREJECT", "0")]);
    [names, Server::start(&mut pebble, api).await]
}

/// An origin on `port` whose authority is on `api`.
fn with_acme(fixture: &Fixture, port: u16, api: u16) -> Origin {
    let flags = format!(
        "--listen 127.0.0.1:{port} --public-url https://{NAME}:{port} --acme --acme-email ann@{NAME} \
         --acme-directory https://127.0.0.1:{api}/dir --acme-root root.pem --acme-state state"
    );
    Origin::start_as_given(fixture.weir("serve").current_dir(fixture.path("")).arg("media").args(flags.split(' ')))
}

#[tokio::test]
async fn acme_waits_a_minute_after_a_failed_proof() {
    let fixture = Fixture::new();
    certify(&fixture.path(""), 2100);
    // The authority calls on a port that is not the origin's.
    let ports @ [api, ..] = [(); 3].map(|()| free_port());
    let _pebble = pebble(&fixture, ports, 86_400).await;
    let origin = with_acme(&fixture, free_port(), api);
    once(|| origin.log().contains("The next try")).await;
    assert_line(&origin.log(), &["got no certificate", "tls-alpn-01", "The next try is in 60 s"]);
}

#[tokio::test]
async fn acme_heeds_retry_after_and_a_restart_does_too() {
    let (fixture, [api, port]) = (Fixture::new(), [free_port(), free_port()]);
    certify(&fixture.path(""), 2100);
    let busy = format!(
        "server {{ listen 127.0.0.1:{api} ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem; access_log off; \
         add_header Retry-After 7200 always; return 503; }}"
    );
    let _authority = Server::nginx(&fixture.path(""), &busy, api).await;
    let origin = with_acme(&fixture, port, api);
    once(|| origin.log().contains("The next try")).await;
    assert_line(&origin.log(), &["got no certificate", "The next try is in 7200 s"]);
    drop(origin);
    let origin = with_acme(&fixture, port, api);
    once(|| origin.log().contains("The next try")).await;
    assert!(origin.log().contains("limits bar another order") && !origin.log().contains("got no certificate"));
}

#[tokio::test]
async fn acme_gets_a_certificate_renews_it_and_keeps_it_for_the_next_start() {
    let fixture = Fixture::with("clip.mp4", TINY);
    certify(&fixture.path(""), 2100);
    let ports @ [api, management, port] = [(); 3].map(|()| free_port());
    let start = || with_acme(&fixture, port, api);
    let origin = start();
    once(|| origin.log().contains("got no certificate for video.test")).await;
    assert_eq!(origin.text("/readyz"), "there is no certificate yet\n");
    drop(origin);

    let brief = pebble(&fixture, ports, 3).await;
    let origin = start();
    once(|| origin.log().matches("got a certificate for video.test").count() >= 2).await;
    drop((origin, brief));

    // This one has never heard of the account that was kept.
    let lasting = pebble(&fixture, ports, 86_400).await;
    let (origin, root) = (start(), fixture.path("issuer.pem"));
    once(|| origin.log().contains("got a certificate")).await;
    fs::write(&root, https(&fixture.path("root.pem"), management, "/roots/0", &[])).unwrap();
    drop((origin, lasting));

    let origin = start();
    assert_eq!(https(&root, port, "/readyz", &[]), "ok");
    assert_eq!(refusal(&mut session_trusting(&root, origin.address).await).await, None);
    let kept =
        fs::read_dir(fixture.path("state")).unwrap().flat_map(|folder| fs::read_dir(folder.unwrap().path()).unwrap());
    assert_eq!(Vec::from_iter(kept.map(|file| file.unwrap().metadata().unwrap().mode() & 0o777)), [0o600; 2]);
}
