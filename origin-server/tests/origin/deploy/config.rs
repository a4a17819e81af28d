//! Settings from the environment and from a file, and completions.

use std::fs;

use serde_json::json;

use super::{bare, printed};
use crate::fixture::{Fixture, TINY, assert_line, log};
use crate::origin::Origin;

#[test]
fn a_flag_beats_a_variable_which_beats_the_file() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let (file, media, store) = (fixture.path("weir.toml"), fixture.media(), fixture.path("store"));
    let rest = "listen = '127.0.0.1:0'\ndemo = true\npublic_udp_port = 1\npeer = ['https://file.test']\nexpires = '1h'";
    fs::write(&file, format!("paths = [{media:?}]\nstore = {store:?}\n{rest}")).unwrap();
    assert!(bare("prepare --config").arg(&file).output().unwrap().status.success());
    assert!(store.exists());

    let mut serve = bare("serve --public-udp-port 3");
    serve.env("WEIR_CONFIG", &file).env("WEIR_PUBLIC_UDP_PORT", "2").env("WEIR_PEER", "https://a.test, https://b.test");
    let origin = Origin::start_as_given(&mut serve);
    let contact = origin.json("/api/transport");
    assert_eq!(json!([contact["port"], contact["peers"]]), json!([3, ["https://a.test", "https://b.test"]]));
    assert_eq!(["/api/demo", "/api/titles/clip"].map(|path| origin.get(path).status()), [200, 200]);
}

#[test]
fn a_bad_setting_is_named_with_its_cure() {
    let fixture = Fixture::new();
    let (file, serve) = (fixture.path("weir.toml"), || fixture.weir("serve"));
    assert_line(&log(&serve().arg("--config").arg(&file).output().unwrap()), &["cannot read", "weir.toml"]);
    for (text, words) in [
        ("max-veiwers = 5", ["\"max-veiwers\" in", "did you mean \"max-viewers\"?"]),
        ("max-viewers = 0", ["\"max-viewers\" in", "not in 1..="]),
        ("max-viewers = [1, 2]", ["\"max-viewers\" in", "one value"]),
        ("max-viewers = 1\nmax_viewers = 2", ["viewers\" in", "twice"]),
        ("profile = 'best'", ["\"profile\" in", "default, paper"]),
        ("demo = 'yes'", ["\"demo\" in", "true or false"]),
        ("peer = ['b.test']", ["\"peer\" in", "https://"]),
        ("[serve]\ndemo = true", ["\"serve\" in", "no sections"]),
        ("demo = true\ntoken-secret = hunter2", ["line 2", "not TOML"]),
    ] {
        fs::write(&file, text).unwrap();
        let output = serve().arg("--config").arg(&file).output().unwrap();
        assert_line(&log(&output), &[words[0], words[1], "weir.toml"]);
        assert!(output.status.code() == Some(2) && !log(&output).contains("hunter2"), "{text}");
    }
    fs::write(&file, b"demo = true\n# R\xe9glages").unwrap();
    assert_line(&log(&serve().arg("--config").arg(&file).output().unwrap()), &["line 2: not UTF-8", "save the file"]);
    assert_line(&log(&serve().env("WEIR_EGRESS_LIMIT", "fast").output().unwrap()), &["WEIR_EGRESS_LIMIT", "50M"]);
}

#[test]
fn bash_completes_a_flag() {
    let script = printed(&bare("completions bash").output().unwrap());
    let ask = "COMP_WORDS=(weir serve --egr); COMP_CWORD=2; _weir weir --egr serve; echo $COMPREPLY";
    let output = std::process::Command::new("bash").arg("-c").arg(format!("{script}\n{ask}")).output().unwrap();
    assert_eq!(printed(&output), "--egress-limit");
}
