//! The constants in which the profiles differ, as one configuration type for each controller.
//!
//! Every type has a `DEFAULT` value and, if the papers have the mechanism, a `PAPER` one. [`SenderTuning::of`] and
//! [`ReceiverTuning::of`] are the only places where a [`Profile`] is looked at. To try other values, change a field
//! and pass the result to [`Sender::with_tuning`](crate::Sender::with_tuning) or
//! [`Receiver::with_tuning`](crate::Receiver::with_tuning):
//!
//! ```
//! use weir_engine::tuning::SenderTuning;
//!
//! let mut tuning = SenderTuning::DEFAULT;
//! tuning.scp.competing_flows = None;
//! ```

use weir_wire::Profile;

pub use crate::abr::AbrConfig;
pub use crate::fec::adaptive::AfecConfig;
pub use crate::rate::mrac::MracConfig;
pub use crate::rate::packet_rate::{RateGrowth, RequestedRateConfig};
pub use crate::rate::pid::{PidConfig, PidOutput};
pub use crate::rate::sampled::SampledConfig;
pub use crate::rate::scp::{CompetingFlowConfig, HeadroomConfig, ScpConfig};
pub use crate::rate::tfrc::TfrcConfig;
pub use crate::receiver::{DeepBufferConfig, JitterBufferConfig, PacketRateConfig, QosConfig, QosLaw};
pub use crate::sender::{PacerConfig, RtoConfig, ScheduleConfig};
pub use crate::throttle::ThrottleConfig;

/// The configuration of each of the origin's controllers. [`Config`](crate::Config) says which of them run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SenderTuning {
    /// SCP.
    pub scp: ScpConfig,
    /// What the packet-rate, PID, MRAC and TFRC controllers share.
    pub sampled: SampledConfig,
    /// The origin's half of packet-rate feedback.
    pub packet_rate: RequestedRateConfig,
    /// PID control of loss.
    pub pid: PidConfig,
    /// Model-reference adaptive control.
    pub mrac: MracConfig,
    /// TCP-friendly rate control.
    pub tfrc: TfrcConfig,
    /// Adaptive parity.
    pub afec: AfecConfig,
    /// Symbiotic throttling.
    pub throttle: ThrottleConfig,
    /// The retransmission timer.
    pub rto: RtoConfig,
    /// The pacer.
    pub pacer: PacerConfig,
    /// The choice of rendition, while the player does not make it.
    pub abr: AbrConfig,
    /// What is sent again, padded or dropped.
    pub schedule: ScheduleConfig,
}

impl SenderTuning {
    /// As published.
    pub const PAPER: Self = Self {
        scp: ScpConfig::PAPER,
        sampled: SampledConfig::PAPER,
        packet_rate: RequestedRateConfig::PAPER,
        pid: PidConfig::PAPER,
        mrac: MracConfig::PAPER,
        tfrc: TfrcConfig::PAPER,
        afec: AfecConfig::PAPER,
        throttle: ThrottleConfig::PAPER,
        rto: RtoConfig::PAPER,
        pacer: PacerConfig::PAPER,
        abr: AbrConfig::PAPER,
        schedule: ScheduleConfig::PAPER,
    };

    /// The default profile's.
    pub const DEFAULT: Self = Self {
        scp: ScpConfig::DEFAULT,
        sampled: SampledConfig::DEFAULT,
        packet_rate: RequestedRateConfig::DEFAULT,
        pid: PidConfig::DEFAULT,
        mrac: MracConfig::DEFAULT,
        tfrc: TfrcConfig::DEFAULT,
        afec: AfecConfig::DEFAULT,
        throttle: ThrottleConfig::DEFAULT,
        rto: RtoConfig::DEFAULT,
        pacer: PacerConfig::DEFAULT,
        abr: AbrConfig::DEFAULT,
        schedule: ScheduleConfig::DEFAULT,
    };

    /// The values of `profile`.
    pub const fn of(profile: Profile) -> &'static Self {
        match profile {
            Profile::Paper => &Self::PAPER,
            Profile::Default => &Self::DEFAULT,
        }
    }
}

/// The configuration of each of the player's controllers.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ReceiverTuning {
    /// Frame-rate and resolution feedback.
    pub qos: QosConfig,
    /// The choice of rendition.
    pub abr: AbrConfig,
    /// Synchronization at normal latency.
    pub deep_buffer: DeepBufferConfig,
    /// Synchronization at low latency.
    pub jitter_buffer: JitterBufferConfig,
    /// The player's half of packet-rate feedback.
    pub packet_rate: PacketRateConfig,
}

impl ReceiverTuning {
    /// As published.
    pub const PAPER: Self = Self {
        qos: QosConfig::PAPER,
        abr: AbrConfig::PAPER,
        deep_buffer: DeepBufferConfig::PAPER,
        jitter_buffer: JitterBufferConfig::PAPER,
        packet_rate: PacketRateConfig::PAPER,
    };

    /// The default profile's.
    pub const DEFAULT: Self = Self {
        qos: QosConfig::DEFAULT,
        abr: AbrConfig::DEFAULT,
        deep_buffer: DeepBufferConfig::DEFAULT,
        jitter_buffer: JitterBufferConfig::DEFAULT,
        packet_rate: PacketRateConfig::DEFAULT,
    };

    /// The values of `profile`.
    pub const fn of(profile: Profile) -> &'static Self {
        match profile {
            Profile::Paper => &Self::PAPER,
            Profile::Default => &Self::DEFAULT,
        }
    }
}
