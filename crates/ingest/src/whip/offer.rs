//! What a publisher offers to send, and the answer. As RFC 9725 asks, an offer is taken whole or refused whole.

use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use str0m::change::SdpOffer;
use str0m::format::{Codec, FormatParams, PayloadParams};
use str0m::media::{Direction, Mid, Pt};
use str0m::rtp::Extension;
use str0m::{Candidate, IceCreds, Rtc, RtcConfig};

use super::Error;

/// RFC 6184's mode that can split a NAL unit between packets.
const NON_INTERLEAVED: u8 = 1;

/// One of the offer's media sections, and the payload type that was chosen from it.
#[derive(Clone, Copy)]
pub(super) struct Section {
    pub mid: Mid,
    pub payload_type: Pt,
}

pub(super) struct Agreement {
    pub rtc: Rtc,
    pub answer: String,
    pub video: Option<Section>,
    pub audio: Option<Section>,
    /// Whether the publisher resends lost video when it is asked to.
    pub resends: bool,
    /// The first candidate. It stands for all of them, since NAT hides which one a datagram was sent to.
    pub local: SocketAddr,
}

pub(super) fn answer(config: RtcConfig, text: &str, ice: IceCreds, at: &[SocketAddr]) -> Result<Agreement, Error> {
    // str0m asserts that an offer's payload types agree with each other.
    let answering = AssertUnwindSafe(|| negotiate(config.set_local_ice_credentials(ice), text, at));
    catch_unwind(answering).unwrap_or_else(|_| Err(Error::Malformed("it contradicts itself".into())))
}

/// The username fragment in an offer, or in a fragment of one.
pub(super) fn ufrag(sdp: &str) -> Option<&str> {
    sdp.lines().find_map(|line| line.strip_prefix("a=ice-ufrag:"))
}

fn negotiate(config: RtcConfig, text: &str, addresses: &[SocketAddr]) -> Result<Agreement, Error> {
    // Candidates are left out: the origin only answers checks, and learns the publisher's addresses from those.
    let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with("a=candidate:"));
    let offer = SdpOffer::from_sdp_string(&lines.flat_map(|line| [line, "\r\n"]).collect::<String>());
    let offer = offer.map_err(|_| Error::Malformed("it is not the SDP of a WebRTC session".into()))?;
    // Without the extension for orientation, a phone turns its frames upright itself.
    let mut config = (config.set_ice_lite(true).set_rtp_mode(true).clear_codecs().clear_extension_map())
        .set_extension(3, Extension::TransportSequenceNumber)
        .set_extension(4, Extension::RtpMid);
    let (mut video, mut audio) = (None, None);
    for media in offer.media_lines.iter().filter(|media| media.typ.is_media()) {
        if let Some(fault) = media.check_consistent() {
            return Err(Error::Malformed(fault));
        }
        let (section, codec) = match media.typ.to_string().as_str() {
            "video" => (&mut video, Codec::H264),
            _ => (&mut audio, Codec::Opus),
        };
        if !matches!(media.direction(), Direction::SendOnly | Direction::SendRecv) {
            return Err(Error::Unsupported("the offer has a track that it does not send; WHIP is for publishing"));
        }
        if section.is_some() || media.simulcast().is_some() {
            return Err(Error::Unsupported("the offer has simulcast or several tracks of a kind; send one of each"));
        }
        let chosen = choose(codec, &media.pts, &media.rtp_params())?;
        let spec = chosen.spec();
        let format = match codec {
            // The publisher's profile and level, whatever they are: the origin decodes all.
            Codec::H264 => spec.format,
            // Browsers mix down to mono unless the answer asks for stereo.
            _ => FormatParams { stereo: Some(true), ..FormatParams::default() },
        };
        config.codec_config().add_config(chosen.pt(), chosen.resend(), codec, spec.clock_rate, spec.channels, format);
        *section = Some(Section { mid: media.mid(), payload_type: chosen.pt() });
    }
    if video.is_none() && audio.is_none() {
        return Err(Error::Unsupported("the offer has no video and no audio; send H.264, Opus or both"));
    }
    let mut rtc = config.build(Instant::now());
    let candidates = addresses.iter().filter_map(|&address| Candidate::host(address, "udp").ok());
    let added: Vec<_> = candidates.filter_map(|each| rtc.add_local_candidate(each).map(Candidate::addr)).collect();
    let local = *added.first().ok_or(Error::NoAddress)?;
    let answer = rtc.sdp_api().accept_offer(offer).map_err(|cause| Error::Malformed(cause.to_string()))?;
    let resends = text.lines().any(|line| line.starts_with("a=rtcp-fb:") && line.ends_with(" nack"));
    // By itself str0m asks only for resends on a stream of their own (RTX), and OBS resends on the same stream.
    let mut streams = rtc.direct_api();
    if let Some(stream) = video.and_then(|video| streams.stream_rx_by_mid(video.mid, None)) {
        stream.suppress_nack(!resends);
    }
    Ok(Agreement { rtc, answer: answer.to_sdp_string(), video, audio, resends, local })
}

/// The publisher's favourite among its payload types for `codec`. `order` has them from the best liked down.
fn choose(codec: Codec, order: &[Pt], offered: &[PayloadParams]) -> Result<PayloadParams, Error> {
    let in_order = order.iter().filter_map(|&pt| offered.iter().find(|params| params.pt() == pt));
    let mode = |params: &PayloadParams| params.spec().format.packetization_mode.unwrap_or(0);
    let usable = in_order.filter(|params| params.spec().codec == codec && mode(params) <= NON_INTERLEAVED);
    usable.min_by_key(|params| mode(params) != NON_INTERLEAVED).copied().ok_or(Error::Unsupported(match codec {
        Codec::H264 => "the offer's video is not H.264; choose an H.264 encoder",
        _ => "the offer's audio is not Opus; choose the Opus encoder",
    }))
}
