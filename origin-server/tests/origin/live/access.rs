//! A live title behind tokens.

use weir_wire::ErrorKind;

use super::*;
use crate::deploy::{SECRET, refusal, token};
use crate::fixture::Fixture;
use crate::watch::open;

#[tokio::test]
async fn every_way_to_a_feed_needs_its_token() {
    let fixture = Fixture::new();
    let flags = format!("--rtmp 127.0.0.1:0 --stream-key {KEY} --token-secret {SECRET}");
    let origin = Origin::start(fixture.weir("serve").args(flags.split(' ')));
    let [own, other] = ["show", "other"].map(|name| token(SECRET, name));
    let _publisher =
        Publisher::start(&format!("{PICTURE} {SOUND} {CODECS} -f flv {}/show/{KEY}", ingest(&origin, "rtmp")));
    until_edge(&origin, &format!("show?token={own}"), 2.5);

    let master = origin.text(&format!("/hls/show/master.m3u8?token={own}"));
    let variant = master.lines().last().unwrap();
    let playlist = origin.text(&format!("/hls/show/{variant}"));
    let segment = playlist.lines().last().unwrap();
    let header = playlist.split("URI=\"").nth(1).and_then(|rest| rest.split('"').next()).unwrap();
    let files = [variant, header, segment].map(|uri| format!("/hls/show/{uri}"));
    let others =
        ["/api/titles/show", "/poster/show", "/hls/show/master.m3u8"].map(|path| format!("{path}?token={own}"));
    for (token, status) in [(&own[..], 200), (&other, 403), ("", 401)] {
        for path in files.iter().chain(&others) {
            assert_eq!(origin.get(&path.replace(&own, token)).status(), status, "{path}");
        }
        let mut session = open(&origin, &format!("/wt/show?v=1&token={token}")).await;
        assert_eq!(refusal(&mut session).await, (status != 200).then_some(ErrorKind::Forbidden));
    }
}
