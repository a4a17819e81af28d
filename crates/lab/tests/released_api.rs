//! Code written against release 0.1.0 of the four library crates still compiles, and its old names still work.
#![allow(deprecated)]

#[allow(unused_imports)]
mod paths {
    mod engine {
        use weir_engine::fec::{BlockReport, Redundancy, policy};
        use weir_engine::media::{AUDIO_BLOCK_PACKETS, Frame, MediaSource, Segment, Track, Window};
        use weir_engine::rate::{Ack, PACKET, RateController, Scp, Signal, Subscriber, controller, pid_poles};
        use weir_engine::service::{Class, Limits, Load, ROUND, Report, Service, Ticket, floor_rate};
        use weir_engine::throttle::{Ramp, policy as throttle_policy};
        use weir_engine::{
            Config, Event, Fec, LiveStats, Output, Preferences, RateControl, Receiver, SCREEN_DELAY, Sender,
            SenderStats, Stats, Throttle, TransportEvent,
        };
    }

    mod wire {
        use weir_wire::{
            AUDIO_PACKET, Arrivals, Audio, Bitrate, Block, Body, Chunk, Command, ControlReader, DecodeError, Edge,
            ErrorKind, Feedback, FrameKind, FrameRate, Instant, Latency, Loops, MAX_ARRIVAL_RANGES, MAX_BLOCK_PACKETS,
            MAX_CHUNK_HEADER, MAX_CONTROL_BYTES, MAX_FRAME_BYTES, MAX_GOP_FRAMES, MAX_PACKET_HEADER, MAX_RENDITIONS,
            MediaTime, Notice, Packet, Payload, Playout, Profile, Quality, RateState, Rendition, Request, Span, Speed,
            Stamp, Status, Steer, Title, Unit, VERSION, VideoFrame,
        };
    }

    mod feedback {
        use weir_feedback::{
            Abs, Assume, Asymmetric, Band, Beside, Bias, Block, Catch, Chain, Clamp, Closed, Component, Compose,
            DeadZone, Delay, Difference, Every, Exception, Fork, Gain, Gains, Guarded, Hysteresis, IfSome, Inspect,
            Integrator, Invert, LatchedBand, Limit, Linear, LowPass, MAX_CHANNELS, MAX_HISTORY, Map, Maximum,
            MeanDeviation, Median, Merger, Minimum, MovingAverage, Mux, Named, Noise, Panel, Pid, Port, PortError,
            PortKind, PortValue, Probe, Quantize, Replay, Scope, Side, Sift, Slew, Slot, Sustained, Switch, TimeGate,
            TimedLowPass, Trigger, Tuned, Watchdog, Wave, WindowedMax, WindowedMin, WindowedRate,
        };
    }

    mod lab {
        use weir_lab::link::{Passage, Path, Step, TraceError};
        use weir_lab::measure::{Spread, jain, percentile, smoothness};
        use weir_lab::papers::{
            EXPERIMENTS, Experiment, cen, greedy, isolated, khan, published, tos, tuan_park, tuned,
        };
        use weir_lab::report::{
            Cell, Chart, Line, Section, Table, first_passage, flow_control, pll, run_charts, run_table,
        };
        use weir_lab::theory::{BufferError, FlowControl, FlowStep, Passages, Pll, PllStep, ThreeThresholds};
        use weir_lab::{
            AckPolicy, Action, Congestion, CrossTraffic, DecoderSpeed, Link, Loss, MAX_DATAGRAM, Media, Outcome,
            Period, Publisher, QUIC_OVERHEAD, Random, Sample, Scenario, SentFrame, Shown, Start, Synthetic, Trace,
            UDP_OVERHEAD, Viewer, ViewerLog, Violation, Watching, in_parallel,
        };
    }
}

use weir_engine::rate::Scp;
use weir_engine::{Config, Output, Preferences, Receiver, SenderStats};
use weir_lab::{Link, Scenario, Shown, ViewerLog};
use weir_wire::{Bitrate, Instant, MediaTime, Payload, Profile, Rendition, Request, Span, Speed};

// Signatures that changed inside.
const _: fn(Profile) -> Scp = Scp::new;
const _: fn(&mut Receiver, Instant, MediaTime) = Receiver::handle_sound_position;
const _: fn(&mut Receiver, Span) = Receiver::set_sound_lead;

// Fields and variants, which Rust cannot alias. A struct literal also breaks if a field is added.
const _: fn(Config) -> Config = |Config { loops, rate_control, fec, target_hit_rate, throttle, resend }| Config {
    loops,
    rate_control,
    fec,
    target_hit_rate,
    throttle,
    resend,
};
const _: fn(Preferences, Request, Shown) -> [u16; 4] =
    |preferences, request, shown| [preferences.min_lines, preferences.max_lines, request.max_lines, shown.lines];
const _: fn(SenderStats) -> u32 = |stats| stats.filler_sent;
const _: fn(Shown) -> Option<Span> = |shown| shown.behind_sound;
const _: fn(ViewerLog) -> usize = |log| log.most_pictures;
const _: fn(MediaTime, Speed) -> [Output; 3] =
    |position, speed| [Output::StartSound { position, speed }, Output::TrimSound(speed), Output::StopSound];
const _: Payload = Payload::Filler(0);

#[test]
fn renamed_methods_answer_as_their_successors_do() {
    let portrait = Rendition { width: 720, height: 1280, bitrate: Bitrate::ZERO, codec: String::new() };
    assert_eq!(portrait.lines(), 720);

    let link = Link::new(Bitrate::kbps(1000), Span::millis(40)).outage(Instant::secs(1.0), Span::secs(5.0));
    let outcome = Scenario::new(link).lasting(Span::secs(8.0)).run();
    let viewer = outcome.whole().viewer(0);
    assert!(viewer.mean_height() > 0.0 && viewer.audio_gaps() > Span::ZERO, "{viewer}");
    assert_eq!((viewer.mean_lines(), viewer.sound_gaps()), (viewer.mean_height(), viewer.audio_gaps()));
}
