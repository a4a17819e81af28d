//! Whether feeds can come in, be recorded, and pass to other origins. What no flag asks for is not reported.

use std::io::ErrorKind;
use std::net::{TcpListener, UdpSocket};

use super::Finding;
use super::Finding::{Fault, Fine};
use crate::error::LiveError;
use crate::titles::live::{Options, check_nats, check_recordings};

/// A running origin is taken to be what holds the ports.
pub(super) fn ingest(options: &Options, is_running: bool) -> Option<Finding> {
    if let Err(fault) = options.check() {
        return Some(Fault(fault));
    }
    let rtmp = options.rtmp.map(|address| ("--rtmp", address, TcpListener::bind(address).map(drop)));
    let rtmps = options.rtmps.map(|address| ("--rtmps", address, TcpListener::bind(address).map(drop)));
    let srt = options.srt.map(|address| ("--srt", address, UdpSocket::bind(address).map(drop)));
    let whip = options.whip.map(|address| ("--whip", address, UdpSocket::bind(address).map(drop)));
    let mut lines = Vec::new();
    for (flag, address, bound) in rtmp.into_iter().chain(rtmps).chain(srt).chain(whip) {
        lines.push(match bound {
            Ok(()) => format!("{flag} {address} is free"),
            Err(cause) if is_running && cause.kind() == ErrorKind::AddrInUse => format!("{flag} {address} is open"),
            Err(cause) => return Some(Fault(LiveError::Listen { flag, address, cause }.to_string())),
        });
    }
    (!lines.is_empty()).then(|| Fine(lines.join(", ")))
}

pub(super) fn recordings(options: &Options) -> Option<Finding> {
    let path = options.record.as_ref()?;
    let fine = |()| Fine(format!("{} can be written", path.display()));
    Some(check_recordings(path).map_or_else(|fault| Fault(fault.to_string()), fine))
}

pub(super) async fn nats(options: &Options) -> Option<Finding> {
    Some(check_nats(options.nats.given()?).await.map_or_else(Fault, |url| Fine(format!("{url} answers"))))
}
