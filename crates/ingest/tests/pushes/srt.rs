//! SRT, and the MPEG-TS that it carries.

use tokio::net::UdpSocket;
use weir_media::ts::Demuxer;

use super::*;

const PASSPHRASE: &str = "correct-horse";
/// It has no end, since ffmpeg does not wait for its last packets to be sent.
const ENDLESS: &str = "-re -f lavfi -i testsrc2=s=64x48:r=25 -c:v libx264 -tune zerolatency -g 10 -f mpegts";

async fn assert_plays(mut publishing: Publishing) {
    let mut video = Vec::new();
    while video.len() < 19 {
        video.push(publishing.packet().await.unwrap());
    }
    assert!(video.windows(2).all(|pair| (pair[1].time - pair[0].time).as_micros() == 40_000));
    assert_decodable(&video, "h264").await;
}

#[tokio::test]
async fn every_codec_of_mpeg_ts_is_read_as_it_was_encoded() {
    for (source, codec, expected, format) in [
        // The timestamps outgrow 33 bits on the way.
        (VIDEO, &*format!("{X264} -output_ts_offset 95442"), "H264", "h264"),
        (VIDEO, "-c:v libx265 -g 10 -x265-params log-level=error", "Hevc", "hevc"),
        (VIDEO, "-c:v mpeg2video -bf 2", "mpg2", "mpegvideo"),
        (AUDIO, "-c:a aac", "Aac 1188", ""),
        (AUDIO, "-c:a aac -ar 32000 -mpegts_flags latm", "1602 32000", ""),
        (AUDIO, "-c:a mp2 -ar 44100", "50 44100", ""),
        (AUDIO, "-c:a libmp3lame -ar 22050", "55 22050", ""),
        (AUDIO, "-c:a ac3 -ar 44100", "2000 44100", ""),
        (AUDIO, "-c:a eac3 -mpegts_flags system_b", "2000 48000", ""),
        (AUDIO, "-c:a libopus", "Opus { channels: 1 }", ""),
    ] {
        let bytes = outcome(ffmpeg(&format!("{source} {codec} -f mpegts -"))).await.unwrap();
        let mut demuxer = Demuxer::default();
        let packets = [demuxer.push(&bytes), demuxer.finish()].concat();
        assert!(packets.iter().all(|packet| describe(&packet.codec) == expected), "{codec}: {:?}", packets[0]);
        assert_as_encoded(&packets, &format!("{source} {codec}"), source == AUDIO && !codec.contains("latm")).await;
        if source == VIDEO {
            assert_decodable(&packets, format).await;
        }
    }
}

#[tokio::test]
async fn callers_that_cannot_be_served_are_refused_and_harm_nobody() {
    let mut origin = Origin::new();
    let address = origin.srt(None).await;
    let stranger = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    for bytes in [&[][..], &[0x80; 15], &[0xff; 64], &[&[0x80][..], &[0; 99]].concat()] {
        stranger.send_to(bytes, address).await.unwrap();
    }
    for options in ["transtype=file", &format!("passphrase={PASSPHRASE}"), "streamid=#!::r=a,m=request,s=s3cret"] {
        outcome(ffmpeg(&format!("{ENDLESS} srt://{address}?{options}&streamid=a/{KEY}"))).await.unwrap_err();
    }
    let _publisher = ffmpeg(&format!("{ENDLESS} srt://{address}?streamid=#!::r=a,m=publish,s={KEY}"));
    assert_plays(origin.next().await).await;
    assert!(origin.pushes.fault().is_none() && origin.publishings.is_empty());
}

#[tokio::test]
async fn a_passphrase_is_required_and_its_keys_may_change() {
    let mut origin = Origin::new();
    let url = format!("srt://{}?streamid=a", origin.srt(Some(PASSPHRASE)).await);
    for options in ["", "&passphrase=wrong-horses"] {
        outcome(ffmpeg(&format!("{ENDLESS} {url}/{KEY}{options}"))).await.unwrap_err();
    }
    for options in ["pbkeylen=16", "pbkeylen=32&kmrefreshrate=12&kmpreannounce=4"] {
        let _publisher = ffmpeg(&format!("{ENDLESS} {url}{}/{KEY}&passphrase={PASSPHRASE}&{options}", options.len()));
        assert_plays(origin.next().await).await;
    }
}

#[tokio::test]
async fn what_the_demuxer_cannot_read_is_left_to_ffmpeg() {
    let mut origin = Origin::new();
    let address = origin.srt(None).await;
    for (name, options, start) in [("a", "-f matroska", 0x1a), ("b", "-c:v mpeg4 -f mpegts", 0x47)] {
        let _publisher =
            ffmpeg(&format!("-re {VIDEO} -flush_packets 1 {options} srt://{address}?streamid={name}/{KEY}"));
        assert_eq!(origin.next().await.bytes().await[0], start);
    }
}

#[tokio::test]
async fn lost_datagrams_are_sent_again() {
    let mut origin = Origin::new();
    let (address, relay) = (origin.srt(None).await, UdpSocket::bind("127.0.0.1:0").await.unwrap());
    let _publisher =
        ffmpeg(&format!("{ENDLESS} srt://{}?streamid=a/{KEY}&latency=1000000", relay.local_addr().unwrap()));
    tokio::spawn(async move {
        let (mut buffer, mut caller, mut counts) = ([0; 2048], address, [0; 2]);
        while let Ok((length, from)) = relay.recv_from(&mut buffer).await {
            let is_answer = from == address;
            caller = if is_answer { caller } else { from };
            let count = &mut counts[usize::from(is_answer)];
            *count += 1;
            // The answer that completes the handshake, and a fifth of what the caller sends.
            let is_lost = if is_answer { *count == 2 } else { *count % 5 == 0 };
            if !is_lost {
                let _ = relay.send_to(&buffer[..length], if is_answer { caller } else { address }).await;
            }
        }
    });
    assert_plays(origin.next().await).await;
}
