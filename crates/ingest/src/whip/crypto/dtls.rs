//! DTLS 1.2 by dimpl, which str0m's own backends use too.

use std::sync::Arc;
use std::time::{Duration, Instant};

use str0m::crypto::CryptoError;
use str0m::crypto::dtls::{
    DtlsCert, DtlsImplError, DtlsInstance, DtlsOutput, DtlsProvider, DtlsVersion, ProtocolVersion,
};

use super::Backend;

/// The wait before a handshake message is first sent again. ffmpeg often misses the first, so a second is too long.
const FIRST_RESEND: Duration = Duration::from_millis(300);
/// The wait doubles each time, and this many outlast a session's time to connect.
const RESENDS: usize = 5;

/// Publishers know it by the fingerprint in the answer, so its name and dates do not matter.
pub(super) fn certificate() -> Result<DtlsCert, rcgen::Error> {
    let made = rcgen::generate_simple_self_signed(["weir".into()])?;
    Ok(DtlsCert { certificate: made.cert.der().to_vec(), private_key: made.signing_key.serialize_der() })
}

impl DtlsProvider for Backend {
    fn generate_certificate(&self) -> Option<DtlsCert> {
        certificate().ok()
    }

    fn new_dtls(
        &self,
        certificate: &DtlsCert,
        now: Instant,
        _: DtlsVersion,
        mtu: Option<usize>,
    ) -> Result<Box<dyn DtlsInstance>, CryptoError> {
        // ICE has proved the peer's address, so a cookie would only cost a round trip.
        let config = dimpl::Config::builder().use_server_cookie(false).mtu(mtu.unwrap_or(str0m::DATAGRAM_MTU_TARGET));
        let config = config.flight_start_rto(FIRST_RESEND).flight_retries(RESENDS);
        Ok(Box::new(Connection(dimpl::Dtls::new_12(Arc::new(config.build()?), certificate.clone(), now))))
    }
}

#[derive(Debug)]
struct Connection(dimpl::Dtls);

type Outcome = Result<(), DtlsImplError>;

impl DtlsInstance for Connection {
    fn set_active(&mut self, active: bool) {
        self.0.set_active(active);
    }

    fn is_active(&self) -> bool {
        self.0.is_active()
    }

    fn protocol_version(&self) -> Option<ProtocolVersion> {
        self.0.protocol_version()
    }

    fn handle_packet(&mut self, packet: &[u8]) -> Outcome {
        self.0.handle_packet(packet)
    }

    fn handle_timeout(&mut self, now: Instant) -> Outcome {
        self.0.handle_timeout(now)
    }

    fn send_application_data(&mut self, data: &[u8]) -> Outcome {
        self.0.send_application_data(data)
    }

    fn poll_output<'a>(&mut self, buffer: &'a mut [u8]) -> DtlsOutput<'a> {
        self.0.poll_output(buffer)
    }

    fn close(&mut self) -> Outcome {
        self.0.close()
    }

    fn is_closing(&self) -> bool {
        self.0.is_closing()
    }

    fn is_closed(&self) -> bool {
        self.0.is_closed()
    }
}
