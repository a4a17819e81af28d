//! A second publisher on one name.

use super::rtmp::Client;
use super::*;

const A_LAW: [u8; 2] = [0x72, 0];

#[tokio::test]
async fn a_silent_connection_gives_way_to_the_key_by_any_protocol() {
    let mut origin = Origin::new();
    let address = origin.rtmp().await;
    let (mut dead, _) = Client::publish(address, KEY).await;
    dead.send_audio(&A_LAW).await;
    let first = tokio::spawn(origin.next().await.tracks());
    assert!(Client::publish(address, "guess").await.1.contains("the stream key is wrong"));
    assert!(!first.is_finished());

    let url = format!("srt://{}?streamid=show/{KEY}", origin.srt(None).await);
    let _publisher = ffmpeg(&format!("-re -f lavfi -i sine -c:a aac -f mpegts {url}"));
    assert!(matches!(origin.next().await.packet().await.unwrap().codec, Codec::Aac(_)));
    assert_eq!((first.await.unwrap().1.len(), dead.next().await), (1, None));
}

#[tokio::test]
async fn a_connection_that_is_sending_keeps_its_name() {
    let mut origin = Origin::new();
    let address = origin.rtmp().await;
    let (mut alive, _) = Client::publish(address, KEY).await;
    alive.send_audio(&A_LAW).await;
    let first = tokio::spawn(origin.next().await.tracks());
    let second = tokio::spawn(Client::publish(address, KEY));
    while !second.is_finished() {
        alive.send_audio(&A_LAW).await;
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    assert!(second.await.unwrap().1.contains("being published already") && !first.is_finished());
}
