//! What each of the default profile's guards is worth: a scenario that needs it, run with it and without.

use weir_engine::Preferences;
use weir_engine::tuning::{DeepBufferConfig, HeadroomConfig, ReceiverTuning, SenderTuning};
use weir_wire::{Bitrate, Instant, Latency, Span};

use crate::report::{Cell, Section, Table};
use crate::{AckPolicy, Congestion, DecoderSpeed, Link, Loss, Media, Outcome, Scenario, Trace, Viewer, in_parallel};

/// One guard, and how to show its effect.
struct Guard {
    name: &'static str,
    /// The scenarios, in words.
    setting: String,
    /// Each figure is a mean over these.
    scenarios: Vec<Scenario>,
    figures: &'static [Figure],
    turn_off: fn(&mut SenderTuning, &mut ReceiverTuning),
}

/// A measure's name, its decimals, and how to take it.
type Figure = (&'static str, usize, fn(&Outcome) -> f64);

const HEIGHT: Figure = ("Mean height, lines", 0, |run| run.whole().viewer(0).mean_height());
const FROZEN: Figure = ("Frozen, s", 2, |run| run.whole().viewer(0).frozen().as_secs());
const WITHOUT_AUDIO: Figure = ("Without audio, s", 2, |run| run.whole().viewer(0).audio_gaps().as_secs());
const SWITCHES: Figure = ("Switches", 1, |run| run.whole().viewer(0).switches() as f64);
const WASTED: Figure = ("Frames wasted, %", 0, |run| 100.0 * run.whole().viewer(0).wasted());
const LINK_USED: Figure =
    ("Link used in the last 10 s, %", 0, |run| 100.0 * run.after(run.end - Span::secs(10.0)).utilisation());
const SHARE: Figure = ("Share of the link in the last 25 s, %", 0, |run| {
    let period = run.after(run.end - Span::secs(25.0));
    100.0 * (period.viewer(0).rate() / period.capacity())
});
/// A few traces have long outages, which would swamp the mean.
const CAPPED_FROZEN: Figure =
    ("Frozen, up to 8 s a trace, s", 2, |run| run.whole().viewer(0).frozen().min(Span::secs(8.0)).as_secs());
const SWITCH_RATE: Figure =
    ("Switches a minute", 1, |run| run.whole().viewer(0).switches() as f64 / (run.whole().length() / Span::secs(60.0)));

/// Runs every guard's scenarios under the seeds from 1 to `seeds`. The guards that are judged on recorded links are
/// left out if there are no `traces`.
pub fn report(seeds: u64, traces: &[Trace]) -> Section {
    let seeds = seeds.max(1);
    let mut table = Table::new(["Guard", "Scenario", "Figure", "With", "Without"]);
    for guard in congestion_guards().into_iter().chain(playback_guards()).chain(trace_guards(traces)) {
        let (mut sender, mut receiver) = (SenderTuning::DEFAULT, ReceiverTuning::DEFAULT);
        let with = guard.measure(seeds, sender, receiver);
        (guard.turn_off)(&mut sender, &mut receiver);
        let without = guard.measure(seeds, sender, receiver);
        for (index, &(figure, decimals, _)) in guard.figures.iter().enumerate() {
            let cell = |runs: &[Vec<f64>]| Cell::over(runs, decimals, |figures| figures[index]);
            let setting = if index == 0 { &guard.setting } else { "" };
            table.row(guard.name, [Cell::text(setting), Cell::text(figure), cell(&with), cell(&without)]);
        }
    }
    let text = format!("The default profile with and without each guard: mean and deviation over {seeds} seeds.");
    Section::new("What the guards are worth", text, table)
}

impl Guard {
    /// For each seed, each figure's mean over the scenarios.
    fn measure(&self, seeds: u64, sender: SenderTuning, receiver: ReceiverTuning) -> Vec<Vec<f64>> {
        let cases: Vec<_> = (1..=seeds).flat_map(|seed| self.scenarios.iter().map(move |one| (seed, one))).collect();
        let runs: Vec<Vec<f64>> = in_parallel(&cases, |&(seed, scenario)| {
            let outcome = scenario.clone().seed(seed).tuning(sender, receiver).run();
            self.figures.iter().map(|(_, _, measure)| measure(&outcome)).collect()
        });
        let mean = |runs: &[Vec<f64>], index| runs.iter().map(|run| run[index]).sum::<f64>() / runs.len() as f64;
        let means = |runs| (0..self.figures.len()).map(|index| mean(runs, index)).collect();
        runs.chunks(self.scenarios.len()).map(means).collect()
    }
}

fn link(kbps: u64, rtt_ms: i64) -> Link {
    Link::new(Bitrate::kbps(kbps), Span::millis(rtt_ms))
}

/// 5 Mbit/s, but 0.4 between these seconds.
fn dip(from: f64, to: f64) -> Link {
    let link = link(5000, 60).queue_bytes(60_000);
    link.then(Instant::secs(from), Bitrate::kbps(400)).then(Instant::secs(to), Bitrate::kbps(5000))
}

fn watch(link: Link, max_height: u16, seconds: f64) -> Scenario {
    Scenario::new(link).media(Media::up_to(max_height)).lasting(Span::secs(seconds))
}

fn change_headroom(sender: &mut SenderTuning, change: fn(&mut HeadroomConfig)) {
    sender.scp.headroom.iter_mut().for_each(change);
}

fn congestion_guards() -> [Guard; 5] {
    let beside_cubic = |viewer_joins: f64, flow_starts: f64, seconds| {
        watch(link(5000, 40).queue_bytes(100_000), 1080, seconds)
            .viewer(Viewer::default().joining(Instant::secs(viewer_joins)))
            .flow(Congestion::Cubic, Instant::secs(flow_starts)..Instant::MAX)
    };
    let ten_moments = (0..10).map(|moment| 3.0 + 0.9 * f64::from(moment));
    [
        Guard {
            name: "Cushion, and room for an ACK",
            setting: "5 Mbit/s, 20 ms, one ACK every 20 ms".into(),
            scenarios: vec![watch(link(5000, 20), 1080, 15.0).acks(AckPolicy::Interval(Span::millis(20)))],
            figures: &[LINK_USED],
            turn_off: |sender, _| {
                change_headroom(sender, |headroom| {
                    (headroom.cushion, headroom.allows_for_ack_size) = (Span::ZERO, false)
                })
            },
        },
        Guard {
            name: "Growth while the queue is empty",
            setting: "0.5 Mbit/s, 200 ms, then 10 Mbit/s for 10 s".into(),
            scenarios: vec![watch(link(500, 200).then(Instant::secs(10.0), Bitrate::kbps(10_000)), 1080, 20.0)],
            figures: &[LINK_USED],
            turn_off: |sender, _| change_headroom(sender, |headroom| headroom.growth = 1.0),
        },
        Guard {
            name: "Ignoring random loss",
            setting: "5 Mbit/s, 100 ms, 5% loss, 25 s".into(),
            scenarios: vec![watch(link(5000, 100).queue_bytes(100_000).loss(Loss::random(0.05)), 720, 25.0)],
            figures: &[HEIGHT],
            turn_off: |sender, _| change_headroom(sender, |headroom| headroom.max_random_loss = 0.0),
        },
        Guard {
            name: "Competing-flow detector",
            setting: "5 Mbit/s, 40 ms, 100 kB of queue; Cubic joins at 8 s of 40".into(),
            scenarios: vec![beside_cubic(0.0, 8.0, 40.0)],
            figures: &[SHARE],
            turn_off: |sender, _| sender.scp.competing_flows = None,
        },
        Guard {
            name: "Cooldown after competing",
            setting: "The same link; the viewer joins Cubic at ten moments, for 32 s".into(),
            scenarios: ten_moments.map(|joins| beside_cubic(joins, 0.0, joins + 32.0)).collect(),
            figures: &[SHARE],
            turn_off: |sender, _| sender.scp.competing_flows.iter_mut().for_each(|flows| flows.cooldown = Span::ZERO),
        },
    ]
}

fn playback_guards() -> [Guard; 5] {
    let low_latency = |link, seconds| watch(link, 720, seconds).viewer(Viewer::default().latency(Latency::Low));
    let half_speed = Viewer::default().decoder(DecoderSpeed::fps_at(15.0, 720));
    [
        Guard {
            name: "Limit on the decoder's load",
            setting: "A decoder at half speed, 120 s".into(),
            scenarios: vec![watch(link(10_000, 40), 720, 120.0).viewer(half_speed)],
            figures: &[WASTED],
            turn_off: |_, receiver| receiver.qos.max_decoder_load = f64::INFINITY,
        },
        Guard {
            name: "Replacing GOPs",
            setting: "5 Mbit/s, but 0.4 from 3.5 to 25 s of 50".into(),
            scenarios: vec![watch(dip(3.5, 25.0), 720, 50.0)],
            figures: &[HEIGHT, SWITCHES],
            turn_off: |sender, receiver| (sender.schedule.replaces_gops, receiver.abr.insurance) = (false, Span::ZERO),
        },
        Guard {
            name: "Restarting a late GOP",
            setting: "Low latency; 5 Mbit/s, but 0.4 from 8 to 20 s of 35".into(),
            scenarios: vec![low_latency(dip(8.0, 20.0), 35.0)],
            figures: &[FROZEN],
            turn_off: |sender, _| sender.schedule.restarts_late_gops = false,
        },
        Guard {
            name: "Padding",
            setting: "The same".into(),
            scenarios: vec![low_latency(dip(8.0, 20.0), 35.0)],
            figures: &[HEIGHT],
            turn_off: |sender, _| sender.schedule.pads = false,
        },
        Guard {
            name: "Raising the target for late frames",
            setting: "Low latency; 5 Mbit/s, 250 ms of jitter, 60 s".into(),
            scenarios: vec![low_latency(link(5000, 40).jitter(Span::millis(250)), 60.0)],
            figures: &[FROZEN],
            turn_off: |_, receiver| receiver.jitter_buffer.raises_for_late_frames = false,
        },
    ]
}

fn trace_guards(traces: &[Trace]) -> Vec<Guard> {
    if traces.is_empty() {
        return Vec::new();
    }
    let viewer = Viewer::default().preferences(Preferences { max_lines: 720, ..Preferences::default() });
    let scenario = |trace: &Trace| Scenario::new(Link::traced(trace.clone())).lasting(Span::secs(300.0));
    let scenarios: Vec<_> = traces.iter().map(|trace| scenario(trace).viewer(viewer.clone())).collect();
    vec![
        Guard {
            name: "Deeper thresholds, 4× and insurance",
            setting: format!("{} traces, 300 s each", traces.len()),
            scenarios: scenarios.clone(),
            figures: &[HEIGHT, CAPPED_FROZEN],
            turn_off: |_, receiver| {
                (receiver.deep_buffer, receiver.abr.insurance) = (DeepBufferConfig::PAPER, Span::ZERO)
            },
        },
        Guard {
            name: "Longer waits after stalls in a row",
            setting: "The same".into(),
            scenarios: scenarios.clone(),
            figures: &[FROZEN, WITHOUT_AUDIO],
            turn_off: |_, receiver| receiver.deep_buffer.max_to_resume = Span::ZERO,
        },
        Guard {
            name: "Up-switch hold-down",
            setting: "The same".into(),
            scenarios,
            figures: &[SWITCH_RATE, HEIGHT, CAPPED_FROZEN],
            turn_off: |sender, receiver| {
                (sender.abr.up_switch_hold_down, receiver.abr.up_switch_hold_down) = (0.0, 0.0)
            },
        },
    ]
}
