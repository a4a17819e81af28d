//! RTMP as encoders speak it.

use std::net::SocketAddr;

use rml_rtmp::chunk_io::{ChunkDeserializer, ChunkSerializer};
use rml_rtmp::messages::RtmpMessage;
use rml_rtmp::rml_amf0::Amf0Value::{self, Null, Object, Utf8String};
use rml_rtmp::time::RtmpTimestamp;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::*;

/// A publisher that does only what it is told.
pub struct Client {
    socket: TcpStream,
    reader: ChunkDeserializer,
    sent: usize,
}

impl Client {
    /// Gives the origin's answer too. Like some hardware, it waits for `onFCPublish`.
    pub async fn publish(address: SocketAddr, key: &str) -> (Self, String) {
        let mut socket = TcpStream::connect(address).await.unwrap();
        let mut handshake = [&[3][..], &[0; 2 * 1536]].concat();
        socket.write_all(&handshake).await.unwrap();
        socket.read_exact(&mut handshake).await.unwrap();
        let mut client = Self { socket, reader: ChunkDeserializer::new(), sent: handshake.len() };
        client.call("connect", Object([("app".into(), Utf8String("show".into()))].into()), key).await;
        client.call("FCPublish", Null, key).await;
        client.status("onFCPublish").await;
        client.call("createStream", Null, key).await;
        client.call("publish", Null, key).await;
        let answer = client.status("onStatus").await;
        (client, answer)
    }

    pub async fn send_audio(&mut self, data: &[u8]) {
        self.send(RtmpMessage::AudioData { data: data.to_vec().into() }).await;
    }

    /// `None` once the origin has hung up.
    pub async fn next(&mut self) -> Option<RtmpMessage> {
        let (mut buffer, mut length) = ([0; 4096], 0);
        loop {
            if let Some(payload) = self.reader.get_next_message(&buffer[..length]).unwrap() {
                let message = payload.to_rtmp_message().unwrap();
                if let RtmpMessage::SetChunkSize { size } = message {
                    self.reader.set_max_chunk_size(size as usize).unwrap();
                }
                return Some(message);
            }
            length = timeout(PATIENCE, self.socket.read(&mut buffer)).await.unwrap().ok().filter(|&read| read > 0)?;
        }
    }

    async fn call(&mut self, name: &str, command_object: Amf0Value, argument: &str) {
        let (command_name, additional_arguments) = (name.into(), vec![Utf8String(argument.into())]);
        self.send(RtmpMessage::Amf0Command { command_name, transaction_id: 1.0, command_object, additional_arguments })
            .await;
    }

    async fn send(&mut self, message: RtmpMessage) {
        let payload = message.into_message_payload(RtmpTimestamp::new(0), 1).unwrap();
        let bytes = ChunkSerializer::new().serialize(&payload, false, false).unwrap().bytes;
        self.sent += bytes.len();
        self.socket.write_all(&bytes).await.unwrap();
    }

    async fn status(&mut self, wanted: &str) -> String {
        loop {
            if let RtmpMessage::Amf0Command { command_name, additional_arguments, .. } = self.next().await.unwrap()
                && command_name == wanted
            {
                return format!("{additional_arguments:?}");
            }
        }
    }
}

#[tokio::test]
async fn every_codec_of_flv_arrives_as_it_was_encoded() {
    let mut origin = Origin::new();
    let url = format!("rtmp://{}/show", origin.rtmp().await);
    for (number, (source, codec, expected)) in [
        // The timestamps outgrow 24 bits on the way.
        (VIDEO, &*format!("{X264} -output_ts_offset 16777"), "H264"),
        (VIDEO, "-c:v flv", "FLV1"),
        (AUDIO, "-c:a aac", "Aac 1188"),
        (AUDIO, "-c:a libmp3lame", "55 48000"),
        (AUDIO, "-c:a pcm_s16le -ar 22050", "10445350 22050"),
        (AUDIO, "-c:a pcm_alaw -ar 8000", "6 8000"),
    ]
    .into_iter()
    .enumerate()
    {
        let publisher = ffmpeg(&format!("{source} {codec} -f flv {url}{number}/{KEY}"));
        let (video, audio) = origin.next().await.tracks().await;
        outcome(publisher).await.unwrap();
        let packets = [video, audio].concat();
        assert!(packets.iter().all(|packet| describe(&packet.codec) == expected), "{:?}", packets[0]);
        assert_as_encoded(&packets, &format!("{source} {codec}"), expected != "H264").await;
        if expected == "H264" {
            assert_decodable(&packets, "h264").await;
        }
    }
}

#[tokio::test]
async fn nellymoser_is_left_in_flv_for_ffmpeg() {
    let mut origin = Origin::new();
    let _publisher = ffmpeg(&format!("{AUDIO} -c:a nellymoser -ar 8000 -f flv rtmp://{}/a/{KEY}", origin.rtmp().await));
    let mut decoder = ffmpeg("-f flv -i - -f u8 -");
    decoder.stdin.take().unwrap().write_all(&origin.next().await.bytes().await).await.unwrap();
    assert!(outcome(decoder).await.unwrap().len() >= 4800);
}

#[tokio::test]
async fn gstreamer_ends_cleanly_with_either_of_its_sinks() {
    let mut origin = Origin::new();
    let address = origin.rtmp().await;
    for sink in ["rtmp2sink", "rtmpsink"] {
        let source = "audiotestsrc num-buffers=10 ! mulawenc ! flvmux streamable=true";
        let publisher = start("gst-launch-1.0", &format!("{source} ! {sink} location=rtmp://{address}/{sink}/{KEY}"));
        assert_eq!(origin.next().await.tracks().await.1.len(), 10);
        outcome(publisher).await.unwrap();
    }
}

#[tokio::test]
async fn every_byte_is_acknowledged_and_a_packet_does_not_wait_for_the_next() {
    let mut origin = Origin::new();
    let (mut client, _) = Client::publish(origin.rtmp().await, KEY).await;
    client.send_audio(&[0x72; 20_000]).await;
    let mut publishing = origin.next().await;
    assert_eq!(publishing.packet().await.unwrap().data.len(), 19_999);
    client.send(RtmpMessage::WindowAcknowledgement { size: 20_000 }).await;
    assert_eq!(client.next().await, Some(RtmpMessage::Acknowledgement { sequence_number: client.sent as u32 }));
}

#[tokio::test]
async fn a_publisher_is_told_which_codec_is_not_taken() {
    let mut origin = Origin::new();
    let (mut client, _) = Client::publish(origin.rtmp().await, KEY).await;
    client.send(RtmpMessage::VideoData { data: b"\x90vvc1\x01"[..].into() }).await;
    assert!(client.status("onStatus").await.contains("its video is in 'vvc1'"));
    assert_eq!(origin.next().await.packet().await, None);
}
