//! NATS as it is run in earnest: several servers, users with JWTs, and TLS from a private authority.

use std::fs;

use base64::prelude::*;
use nkeys::KeyPair;
use serde_json::{Value, json};

use super::servers::{Server, certify, free_port};
use super::{once, printed};
use crate::fixture::{Fixture, assert_line, log};
use crate::origin::Origin;

/// A JWT as NATS's `nsc` makes them, with no limits.
fn jwt(issuer: &KeyPair, subject: &KeyPair, kind: &str) -> String {
    let limits = json!({ "subs": -1, "data": -1, "payload": -1, "conn": -1 });
    let nats = json!({ "type": kind, "version": 2, "limits": limits, "subs": -1, "data": -1, "payload": -1 });
    let claims = json!({ "iss": issuer.public_key(), "sub": subject.public_key(), "iat": 1, "nats": nats });
    let encode = |part: Value| BASE64_URL_SAFE_NO_PAD.encode(part.to_string());
    let text = [json!({ "typ": "JWT", "alg": "ed25519-nkey" }), claims].map(encode).join(".");
    format!("{text}.{}", BASE64_URL_SAFE_NO_PAD.encode(issuer.sign(text.as_bytes()).unwrap()))
}

/// Writes `weir.creds` and `nats.conf`, for a server that takes only that user, and only over TLS.
fn set_up(fixture: &Fixture) {
    certify(&fixture.path(""), 2100);
    let (operator, account, user) = (KeyPair::new_operator(), KeyPair::new_account(), KeyPair::new_user());
    let block = |name, text| format!("-----BEGIN {name}-----\n{text}\n------END {name}------");
    let blocks = [block("NATS USER JWT", jwt(&account, &user, "user")), block("USER NKEY SEED", user.seed().unwrap())];
    fs::write(fixture.path("weir.creds"), blocks.join("\n\n")).unwrap();
    let settings = json!({
        "operator": jwt(&operator, &operator, "operator"),
        "resolver": "MEMORY",
        "resolver_preload": { account.public_key(): jwt(&operator, &account, "account") },
        "tls": { "cert_file": fixture.path("cert.pem"), "key_file": fixture.path("key.pem"), "timeout": 30 },
    });
    fs::write(fixture.path("nats.conf"), format!("{settings:#}\n")).unwrap();
}

#[tokio::test]
async fn an_origin_signs_in_with_its_creds_trusts_its_root_and_moves_to_the_next_server() {
    let (fixture, ports) = (Fixture::new(), [free_port(), free_port()]);
    set_up(&fixture);
    let start = async |port| Server::nats_as_given(port, &format!("-c {}", fixture.path("nats.conf").display())).await;
    let weir = |command, flags: &str| {
        let mut weir = fixture.weir(command);
        weir.current_dir(fixture.path("")).args(flags.split(' '));
        weir
    };
    let ([one, other], keys) =
        (ports.map(|port| format!("nats://127.0.0.1:{port}")), "--nats-creds weir.creds --nats-root root.pem");
    let first = start(ports[0]).await;
    let origin = Origin::start(&mut weir("serve", &format!("--nats {one},{other} {keys}")));
    let connections = || origin.log().matches("sharing live titles through").count();
    once(|| connections() == 1).await;
    drop(first);
    let _second = start(ports[1]).await;
    once(|| connections() == 2).await;

    let doctor = |flags: String| printed(&weir("doctor", &format!("--listen 127.0.0.1:0 {flags}")).output().unwrap());
    assert_line(&doctor(format!("--nats {other} --nats {one} {keys}")), &["FAIL", &one, "start that server"]);
    assert_line(&doctor(format!("--nats {other} --nats-root root.pem")), &["FAIL", "authorization"]);
    assert_line(&doctor(format!("--nats {other} --nats-creds weir.creds")), &["FAIL", "certificate"]);
    for flag in ["--nats-creds", "--nats-root"] {
        let refused = weir("serve", &format!("--listen 127.0.0.1:0 --nats {other} {flag} nats.conf")).output().unwrap();
        assert_line(&log(&refused), &["cannot use nats.conf", flag]);
    }
}
