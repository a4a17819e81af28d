//! The listener's side of SRT's handshake, version 5 (draft-sharabayko-srt, 4.3.1).

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::Buf;
use srt_protocol::connection::{Connection, ConnectionSettings};
use srt_protocol::options::SrtVersion;
use srt_protocol::packet::{
    ControlPacket, ControlTypes, CoreRejectReason, HandshakeControlInfo, HandshakeVsInfo, HsV5Info,
    KeyingMaterialMessage, Packet, RejectReason, ServerRejectReason, ShakeType, SocketId, SrtControlPacket,
    SrtHandshake, SrtShakeFlags, TimeStamp,
};
pub use srt_protocol::settings::Passphrase;
use srt_protocol::settings::{CipherSettings, ConnInitSettings, KeySettings, KeySize};

use super::stream_id;
use crate::Refusal;

const HANDSHAKE: [u8; 2] = [0x80, 0];
/// Before the extensions.
const FIXED_BYTES: usize = 64;
const HANDSHAKE_REQUEST: u16 = 1;
const KEY_REQUEST: u16 = 3;
const STREAM_ID: u16 = 5;
const CONGESTION: u16 = 6;
const FILTER: u16 = 7;
const GROUP: u16 = 8;
/// The integrity check before the wrapped keys.
const KEY_CHECK_BYTES: usize = 8;
/// SRT waits for resends as long as the more patient end asks, so this leaves the choice to the publisher.
const MIN_LATENCY: Duration = Duration::from_millis(20);

/// Why a caller is turned away before its key is looked at.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(super) enum Rejection {
    #[error("its SRT handshake is damaged, or from before SRT 1.3; update the encoder")]
    Version,
    #[error("it uses SRT's file mode; set transtype=live")]
    FileMode,
    #[error("it asks for an SRT packet filter; turn FEC off")]
    Filter,
    #[error("it asks for SRT bonding; use one connection")]
    Group,
    #[error("it encrypts with a passphrase, and the origin has none; give the same to --srt-passphrase")]
    UnexpectedPassphrase,
    #[error("it has no passphrase; use the origin's --srt-passphrase")]
    NoPassphrase,
    #[error("its passphrase is wrong, or its cipher is not AES-CTR; use the origin's --srt-passphrase")]
    WrongPassphrase,
    #[error("it does not publish; this port takes pushes only, with m=publish in the stream id")]
    Mode,
}

impl Rejection {
    pub fn reason(self) -> RejectReason {
        match self {
            Self::Version => CoreRejectReason::Version.into(),
            Self::FileMode => CoreRejectReason::Congestion.into(),
            Self::Filter => CoreRejectReason::Filter.into(),
            Self::Group => CoreRejectReason::Group.into(),
            Self::UnexpectedPassphrase | Self::NoPassphrase => CoreRejectReason::Unsecure.into(),
            Self::WrongPassphrase => CoreRejectReason::BadSecret.into(),
            Self::Mode => ServerRejectReason::BadMode.into(),
        }
    }
}

pub(super) fn reason(refusal: Refusal) -> RejectReason {
    RejectReason::Server(match refusal {
        Refusal::WrongKey => ServerRejectReason::Unauthorized,
        Refusal::BadName => ServerRejectReason::BadRequest,
        Refusal::Taken => ServerRejectReason::Conflict,
        Refusal::Full => ServerRejectReason::Overload,
    })
}

/// A caller's handshake packet.
pub(super) struct Handshake {
    fields: HandshakeControlInfo,
    extensions: Vec<u8>,
    from: SocketAddr,
    /// When the caller's timestamps were zero, plus the delay of the link.
    epoch: Instant,
}

pub(super) struct Request {
    pub name: String,
    pub key: String,
    latency: Duration,
    encryption: Option<(CipherSettings, KeyingMaterialMessage)>,
}

impl Handshake {
    pub fn parse(datagram: &[u8], from: SocketAddr, arrived: Instant) -> Option<Self> {
        let (mut fixed, extensions) = datagram.split_at_checked(FIXED_BYTES).filter(|_| datagram[..2] == HANDSHAKE)?;
        let Packet::Control(packet) = Packet::parse(&mut fixed, from.is_ipv6()).ok()? else { return None };
        let ControlTypes::Handshake(fields) = packet.control_type else { return None };
        let epoch = arrived.checked_sub(Duration::from_micros(packet.timestamp.as_micros().into()))?;
        Some(Self { fields, extensions: extensions.into(), from, epoch })
    }

    pub fn caller(&self) -> SocketId {
        self.fields.socket_id
    }

    pub fn is(&self, step: ShakeType) -> bool {
        self.fields.shake_type == step
    }

    pub fn has_cookie(&self, cookie: i32) -> bool {
        self.fields.syn_cookie == cookie
    }

    /// The answer to an induction.
    pub fn invite(&self, syn_cookie: i32) -> Packet {
        self.answer(HandshakeControlInfo { syn_cookie, ..self.echo(HsV5Info::default()) })
    }

    pub fn reject(&self, reason: RejectReason) -> Packet {
        self.answer(HandshakeControlInfo { shake_type: ShakeType::Rejection(reason), ..self.echo(HsV5Info::default()) })
    }

    /// What a conclusion asks for.
    pub fn request(&self, passphrase: Option<&Passphrase>) -> Result<Request, Rejection> {
        let (mut rest, mut latency, mut keys, mut id) = (&self.extensions[..], None, None, String::new());
        while let (Ok(kind), Ok(words)) = (rest.try_get_u16(), rest.try_get_u16()) {
            let mut body = rest.split_off(..4 * usize::from(words)).ok_or(Rejection::Version)?;
            match kind {
                HANDSHAKE_REQUEST => {
                    let asked = SrtHandshake::parse(&mut body).map_err(|_| Rejection::Version)?;
                    latency = Some(MIN_LATENCY.max(asked.send_latency).max(asked.recv_latency));
                }
                KEY_REQUEST => keys = Some(body),
                STREAM_ID => id = text(body),
                CONGESTION if text(body) != "live" => return Err(Rejection::FileMode),
                FILTER => return Err(Rejection::Filter),
                GROUP => return Err(Rejection::Group),
                _ => {}
            }
        }
        let latency = latency.ok_or(Rejection::Version)?;
        let encryption = match (keys, passphrase) {
            (Some(keys), Some(passphrase)) => Some(unwrap_keys(keys, passphrase).ok_or(Rejection::WrongPassphrase)?),
            (Some(_), None) => return Err(Rejection::UnexpectedPassphrase),
            (None, Some(_)) => return Err(Rejection::NoPassphrase),
            (None, None) => None,
        };
        let (name, key) = stream_id::parse(&id).ok_or(Rejection::Mode)?;
        Ok(Request { name, key, latency, encryption })
    }

    /// The answer to a conclusion, and the connection that it opens.
    pub fn accept(&self, Request { latency, encryption, .. }: Request, socket_id: SocketId) -> (Packet, Connection) {
        let (cipher, keys) = encryption.unzip();
        let flags = SrtShakeFlags::SUPPORTED;
        let agreed = SrtHandshake { version: SrtVersion::CURRENT, flags, send_latency: latency, recv_latency: latency };
        let extensions = HsV5Info {
            key_size: cipher.as_ref().map(|cipher| cipher.key_settings.key_size).unwrap_or_default(),
            ext_hs: Some(SrtControlPacket::HandshakeResponse(agreed)),
            ext_km: keys.map(SrtControlPacket::KeyRefreshResponse),
            ..HsV5Info::default()
        };
        let usual = ConnInitSettings::default();
        let settings = ConnectionSettings {
            remote: self.from,
            remote_sockid: self.caller(),
            local_sockid: socket_id,
            socket_start_time: self.epoch,
            rtt: Duration::ZERO,
            init_seq_num: self.fields.init_seq_num,
            max_packet_size: usual.max_packet_size,
            max_flow_size: usual.max_flow_size,
            send_tsbpd_latency: latency,
            recv_tsbpd_latency: latency,
            too_late_packet_drop: true,
            peer_idle_timeout: usual.peer_idle_timeout,
            recv_buffer_size: usual.recv_buffer_size,
            send_buffer_size: usual.send_buffer_size,
            cipher,
            stream_id: None,
            bandwidth: usual.bandwidth,
            statistics_interval: usual.statistics_interval,
        };
        let fields = HandshakeControlInfo { socket_id, ..self.echo(extensions) };
        let handshake = srt_protocol::protocol::handshake::Handshake::Listener(ControlTypes::Handshake(fields.clone()));
        (self.answer(fields), Connection { settings, handshake })
    }

    fn echo(&self, extensions: HsV5Info) -> HandshakeControlInfo {
        HandshakeControlInfo { info: HandshakeVsInfo::V5(extensions), ..self.fields.clone() }
    }

    fn answer(&self, fields: HandshakeControlInfo) -> Packet {
        let timestamp = TimeStamp::from_micros(self.epoch.elapsed().as_micros() as u32);
        ControlPacket { timestamp, dest_sockid: self.caller(), control_type: ControlTypes::Handshake(fields) }.into()
    }
}

/// SRT writes each four bytes of a text backwards.
fn text(body: &[u8]) -> String {
    let bytes: Vec<_> = body.chunks(4).flat_map(|word| word.iter().rev()).copied().collect();
    String::from_utf8_lossy(&bytes).trim_end_matches('\0').into()
}

/// The caller chooses the length of the keys.
fn unwrap_keys(mut message: &[u8], passphrase: &Passphrase) -> Option<(CipherSettings, KeyingMaterialMessage)> {
    let keys = KeyingMaterialMessage::parse(&mut message).ok()?;
    let count = keys.key_flags.bits().count_ones() as usize;
    let size = keys.wrapped_keys.len().checked_sub(KEY_CHECK_BYTES)?.checked_div(count)?;
    let settings = KeySettings { key_size: KeySize::try_from(size as u16).ok()?, passphrase: passphrase.clone() };
    Some((CipherSettings::new(&settings, &Default::default(), &keys).ok()?, keys))
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        /// The listener reads and answers the fixed part itself, so a panic there would end it for everyone.
        #[test]
        fn any_handshake_can_be_read_and_answered(
            (version, flags, step) in (3..=5u8, prop_oneof![Just([0, 0, 0, 2]), any::<[u8; 4]>()], -3..3i32),
            (fields, is_ipv6) in (any::<[u8; 12]>(), any::<bool>()),
            extensions in vec((0..10u8, vec(any::<[u8; 4]>(), 0..16)), 0..4),
        ) {
            let head = [&HANDSHAKE[..], &[0; 17], &[version], &flags, &fields, &step.to_be_bytes(), &[7; 24]].concat();
            let tail = extensions.iter().map(|(kind, words)| [&[0, *kind, 0, words.len() as u8], words.as_flattened()].concat());
            let datagram: Vec<_> = head.into_iter().chain(tail.flatten()).collect();
            let from = if is_ipv6 { "[::1]:1" } else { "127.0.0.1:1" }.parse().unwrap();
            if let Some(handshake) = Handshake::parse(&datagram, from, Instant::now()) {
                let rejection = handshake.request(Some(&"0123456789".into())).err();
                prop_assert!(rejection.is_some());
                for answer in [handshake.invite(1), handshake.reject(rejection.unwrap().reason())] {
                    let mut bytes = Vec::new();
                    answer.serialize(&mut bytes);
                    prop_assert_eq!(bytes.len(), FIXED_BYTES);
                }
            }
        }
    }
}
