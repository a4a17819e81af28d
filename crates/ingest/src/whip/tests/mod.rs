//! The endpoint over loopback, between a str0m publisher and a host that keeps what it is given.

mod publisher;

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use str0m::IceCreds;
use tokio::net::UdpSocket;
use tokio::sync::{Notify, mpsc};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use weir_media::packet::{Codec, Packet};
use weir_wire::Span;

use self::publisher::Client;
use super::connection::{Connection, End, Step};
use super::crypto::rtc_config;
use super::depacketizer::tests::frame;
use super::{Created, Endpoint, Error, listen, offer};
use crate::{Arrival, Claim, Host, Pushes, Refusal, Stream};

const KEY: &str = "s3cret";
const PATIENCE: Duration = Duration::from_secs(8);

/// An offer in the form that OBS 30 gives them, with its credentials before the media and no RTX.
const OBS_OFFER: &str = include_str!("obs.sdp");

struct Feed {
    packets: mpsc::Receiver<Arrival>,
    keyframe_wanted: Arc<Notify>,
}

/// Both the host and its claims.
struct TestHost(mpsc::UnboundedSender<Feed>);

#[async_trait]
impl Host for TestHost {
    async fn claim(self: Arc<Self>, _: &str) -> Result<Box<dyn Claim>, Refusal> {
        Ok(Box::new(Self(self.0.clone())))
    }
}

#[async_trait]
impl Claim for TestHost {
    fn name(&self) -> &str {
        "show"
    }

    async fn publish(&self, stream: Stream) -> Result<(), String> {
        let Stream::Packets { packets, keyframe_wanted } = stream else { panic!("WHIP gives packets") };
        self.0.send(Feed { packets, keyframe_wanted }).map_err(|cause| cause.to_string())
    }
}

struct Origin {
    endpoint: Endpoint,
    feeds: mpsc::UnboundedReceiver<Feed>,
}

impl Origin {
    async fn start() -> Self {
        let (sender, feeds) = mpsc::unbounded_channel();
        let pushes = Pushes::new(Arc::new(TestHost(sender)), KEY, CancellationToken::new());
        Self { endpoint: listen(([127, 0, 0, 1], 0).into(), pushes).await.unwrap(), feeds }
    }

    fn publisher(&self) -> super::Publisher<'_> {
        self.endpoint.publisher(self.endpoint.address(), KEY).unwrap()
    }

    async fn offer(&self, offer: &str) -> Result<Created, Error> {
        self.publisher().offer("show", offer, &[]).await
    }

    /// Gives the session's id too.
    async fn connect(&mut self) -> (Client, Feed, String) {
        let (mut client, offer, pending) = Client::new().await;
        let Created { id, answer } = self.offer(&offer).await.unwrap();
        client.connect(pending, &answer).await;
        (client, self.feeds.recv().await.unwrap(), id)
    }
}

impl Feed {
    /// `None` if the stream has ended.
    async fn next(&mut self, client: &mut Client) -> Option<Packet> {
        tokio::select! {
            arrival = self.packets.recv() => arrival.map(|arrival| arrival.packet),
            () = client.run_until(|_| false) => unreachable!(),
        }
    }

    async fn assert_frames(&mut self, client: &mut Client, frames: &[(u8, bool)]) {
        for &(number, is_key) in frames {
            let packet = self.next(client).await.unwrap();
            assert_eq!(
                (packet.codec, packet.is_key, packet.data),
                (Codec::H264, is_key, frame(number, is_key).0.into())
            );
        }
    }
}

#[tokio::test]
async fn each_frame_and_audio_packet_comes_through_with_its_time_until_the_session_is_deleted() {
    let mut origin = Origin::start().await;
    let (mut client, mut feed, id) = origin.connect().await;
    let mut times = Vec::new();
    // In decode order, with two B frames.
    for number in [0, 3, 1, 2] {
        client.send_frame(number, number == 0, None);
        let packet = feed.next(&mut client).await.unwrap();
        assert_eq!(packet.data, frame(number, number == 0).0);
        times.push(packet.time);
    }
    assert_eq!(Vec::from_iter(times.iter().map(|&time| time - times[0])), [0, 120, 40, 80].map(Span::millis));
    client.send_audio(b"opus");
    let packet = feed.next(&mut client).await.unwrap();
    assert_eq!((packet.codec, &packet.data[..]), (Codec::Opus { channels: 2 }, &b"opus"[..]));
    client.run_until(|client| client.congestion_reports > 0).await;

    origin.publisher().end(&id).unwrap();
    assert_eq!(feed.next(&mut client).await, None);
    client.run_until(|client| client.is_closed).await;
    assert!(matches!(origin.publisher().end(&id), Err(Error::NoSession)));
}

#[tokio::test]
async fn a_lost_packet_is_resent_and_one_that_is_not_costs_the_frames_up_to_the_keyframe_that_is_asked_for() {
    let mut origin = Origin::start().await;
    let (mut client, mut feed, _) = origin.connect().await;
    client.send_frame(0, true, None);
    feed.assert_frames(&mut client, &[(0, true)]).await;
    client.datagrams_to_lose = 1;
    (1..3).for_each(|number| client.send_frame(number, false, None));
    feed.assert_frames(&mut client, &[(1, false), (2, false)]).await;
    assert_eq!(client.datagrams_to_lose, 0);

    client.send_frame(3, false, Some(1));
    client.send_frame(4, false, None);
    client.run_until(|client| !client.keyframe_requests.is_empty()).await;
    client.send_frame(5, true, None);
    client.send_frame(6, false, None);
    feed.assert_frames(&mut client, &[(5, true), (6, false)]).await;
}

#[tokio::test]
async fn the_hosts_wishes_for_a_keyframe_reach_the_publisher_at_most_once_a_second() {
    let mut origin = Origin::start().await;
    let began = Instant::now();
    let (mut client, mut feed, _) = origin.connect().await;
    client.send_frame(0, true, None);
    feed.assert_frames(&mut client, &[(0, true)]).await;
    let wishing = |client: &Client| {
        feed.keyframe_wanted.notify_one();
        client.keyframe_requests.len() >= 2
    };
    client.run_until(wishing).await;
    assert!(client.keyframe_requests[1] - began >= Duration::from_secs(2));
}

#[tokio::test]
async fn sessions_share_the_port_and_outlive_stray_datagrams_and_each_other() {
    let mut origin = Origin::start().await;
    let (mut first, mut first_feed, _) = origin.connect().await;
    let (mut second, mut second_feed, _) = origin.connect().await;
    let stranger = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    for bytes in [&[][..], &[0, 1], &[0; 20], &[22; 100], &[128; 1200], &[255; 5000]] {
        stranger.send_to(bytes, origin.endpoint.address()).await.unwrap();
    }
    first.send_frame(1, true, None);
    second.send_frame(2, true, None);
    first_feed.assert_frames(&mut first, &[(1, true)]).await;
    second_feed.assert_frames(&mut second, &[(2, true)]).await;
    assert!(stranger.try_recv(&mut [0; 64]).is_err(), "a stranger is answered");

    drop(first_feed);
    first.run_until(|client| client.is_closed).await;
    second.send_frame(3, false, None);
    second_feed.assert_frames(&mut second, &[(3, false)]).await;
}

#[tokio::test]
async fn obs_is_answered_with_its_own_payload_types_whatever_profile_it_names() {
    let origin = Origin::start().await;
    for profile in ["42e01f", "4d0028", "640033", "f4001e", "42001e"] {
        let Created { id, answer } = origin.offer(&OBS_OFFER.replace("42e01f", profile)).await.unwrap();
        let candidate = format!("127.0.0.1 {} typ host", origin.endpoint.address().port());
        let lines = ["a=ice-lite", "a=group:BUNDLE 0 1", "a=setup:passive", "SAVPF 111\r", "SAVPF 96\r", "96 nack\r"];
        for part in lines.into_iter().chain([profile, &candidate]) {
            assert!(answer.contains(part), "{part} is not in {answer}");
        }
        assert_eq!(answer.matches("a=recvonly").count(), 2);
        origin.publisher().trickle(&id, "a=ice-ufrag:obs1\r\na=end-of-candidates\r\n").unwrap();
        assert!(matches!(origin.publisher().trickle(&id, "a=ice-ufrag:anew\r\n"), Err(Error::Unsupported(_))));
    }
}

#[tokio::test]
async fn what_cannot_be_published_is_refused_with_its_cause_and_claims_nothing() {
    let mut origin = Origin::start().await;
    let video = &OBS_OFFER[OBS_OFFER.find("m=video").unwrap()..];
    for (offer, cause) in [
        (OBS_OFFER.replace("H264", "AV1"), "video is not H.264"),
        (OBS_OFFER.replace("OPUS/48000/2", "PCMU/8000"), "audio is not Opus"),
        (OBS_OFFER.replace("sendonly", "recvonly"), "does not send"),
        (format!("{OBS_OFFER}{}", video.replace("mid:1", "mid:2")), "several tracks"),
        (OBS_OFFER.replace("a=fingerprint", "a=other"), "fingerprint"),
        (OBS_OFFER[..OBS_OFFER.find("m=audio").unwrap()].into(), "no video and no audio"),
        ("<html>".into(), "cannot be read"),
    ] {
        let refusal = origin.offer(&offer).await.err().unwrap().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
    let with_wrong_key = origin.endpoint.publisher(origin.endpoint.address(), "guess");
    assert!(matches!(with_wrong_key, Err(Error::Refused(Refusal::WrongKey))));
    assert!(timeout(Duration::ZERO, origin.feeds.recv()).await.is_err());
}

#[test]
fn a_publisher_that_never_connects_is_given_up_after_ten_seconds() {
    let (began, port) = (Instant::now(), ([127, 0, 0, 1], 9).into());
    let agreement = offer::answer(rtc_config().unwrap(), OBS_OFFER, IceCreds::new(), &[port]).unwrap();
    let (mut connection, mut now) = (Connection::new(agreement, began), began);
    let end = loop {
        match connection.poll() {
            Ok(Step::Wait(until)) => now = until.max(now + Duration::from_millis(1)),
            Ok(_) => panic!("nothing is sent or published"),
            Err(end) => break end,
        }
        connection.handle_timeout(now).unwrap();
    };
    assert!(matches!(end, End::NeverConnected(at) if at == port) && (now - began).as_secs() == 10, "{end}");
}
