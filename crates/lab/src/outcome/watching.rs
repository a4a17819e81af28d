//! One viewer's figures over a part of a run.

use std::collections::BTreeMap;
use std::ops::Range;

use weir_engine::SenderStats;
use weir_wire::{Bitrate, Instant, MediaTime, Span};

use super::{Period, Sample, SentFrame, Shown, ViewerLog};
use crate::measure::{FREEZE, Spread, smoothness};

/// What one viewer got in a [`Period`].
#[derive(Clone, Copy, Debug)]
pub struct Watching<'a> {
    pub(super) period: Period<'a>,
    pub(super) index: usize,
    /// The viewer's record of the whole run.
    pub log: &'a ViewerLog,
}

impl<'a> Watching<'a> {
    /// The period.
    pub fn period(self) -> Period<'a> {
        self.period
    }

    /// The pictures drawn.
    pub fn shown(self) -> &'a [Shown] {
        self.period.cut(&self.log.shown, |shown| shown.at)
    }

    /// The video frames sent.
    pub fn sent(self) -> &'a [SentFrame] {
        self.period.cut(&self.log.sent, |sent| sent.at)
    }

    /// Both ends' own figures.
    pub fn samples(self) -> &'a [Sample] {
        self.period.cut(&self.log.samples, |sample| sample.at)
    }

    /// The origin's figures at the end of the period.
    pub fn origin(self) -> SenderStats {
        self.samples().last().and_then(|sample| sample.sender).unwrap_or_default()
    }

    /// The rate at which the link carried this viewer's packets.
    pub fn rate(self) -> Bitrate {
        self.period.carried_for(|party| party == self.index)
    }

    /// The rate at which the origin sent them.
    pub fn sending_rate(self) -> Bitrate {
        let packets = self.period.offered().iter().filter(|packet| packet.party as usize == self.index);
        Bitrate::of(packets.map(|packet| packet.bytes as usize).sum(), self.period.length())
    }

    /// The share of them that did not arrive.
    pub fn loss(self) -> f64 {
        self.period.loss_for(|party| party == self.index)
    }

    /// Pictures drawn a second, not counting the wait for the viewer's first.
    pub fn fps(self) -> f64 {
        let from = self.log.shown.first().map_or(self.period.start, |first| first.at.max(self.period.start));
        self.shown().len() as f64 / (self.period.end - from).max(Span::millis(1)).as_secs()
    }

    /// The mean height of the pictures drawn.
    pub fn mean_height(self) -> f64 {
        Spread::of(self.shown().iter().map(|shown| f64::from(shown.lines))).mean
    }

    /// The mean of a figure of each picture, weighted by its time on screen. Freezes are left out.
    pub fn mean_while_moving(self, figure: impl Fn(&Shown) -> f64) -> f64 {
        let holds = self.shown().windows(2).map(|pair| (&pair[0], pair[1].at - pair[0].at));
        let add = |(sum, time), (shown, hold): (_, Span)| {
            let micros = hold.as_micros() as f64;
            (sum + figure(shown) * micros, time + micros)
        };
        let (sum, time) = holds.filter(|&(_, hold)| hold <= FREEZE).fold((0.0, 0.0), add);
        sum / time.max(f64::MIN_POSITIVE)
    }

    /// The former name of [`Self::mean_height`].
    #[deprecated(note = "renamed to `mean_height`")]
    pub fn mean_lines(self) -> f64 {
        self.mean_height()
    }

    /// How often the height changed.
    pub fn switches(self) -> usize {
        self.shown().windows(2).filter(|pair| pair[0].lines != pair[1].lines).count()
    }

    /// The time for which pictures were held over 250 ms while playing.
    pub fn frozen(self) -> Span {
        self.overlap(&self.log.freezes)
    }

    /// The time for which the playhead stood still for want of media.
    pub fn stalled(self) -> Span {
        self.overlap(&self.log.stalls)
    }

    /// The time without audio while playing: missing packets and stalls.
    pub fn audio_gaps(self) -> Span {
        if self.period.outcome.audio.is_some() { self.overlap(&self.log.silences) + self.stalled() } else { Span::ZERO }
    }

    /// The former name of [`Self::audio_gaps`].
    #[deprecated(note = "renamed to `audio_gaps`")]
    pub fn sound_gaps(self) -> Span {
        self.audio_gaps()
    }

    /// For each picture of a live feed, the time from its reaching the origin to its being drawn; shortest first.
    pub fn latencies(self) -> Vec<Span> {
        let Some(publisher) = &self.period.outcome.publisher else { return Vec::new() };
        let mut latencies: Vec<_> =
            self.shown().iter().map(|shown| publisher.position(shown.at) - shown.time).collect();
        latencies.sort();
        latencies
    }

    /// The share of a live feed's pictures that were drawn within `limit`.
    pub fn on_time(self, limit: Span) -> f64 {
        let published = self.period.length().as_secs() * self.period.outcome.frame_rate.as_fps();
        self.latencies().partition_point(|&latency| latency <= limit) as f64 / published
    }

    /// The furthest that a picture was from the audio.
    pub fn worst_lip_sync(self) -> Span {
        self.shown().iter().filter_map(|shown| shown.behind_sound).map(Span::abs).max().unwrap_or_default()
    }

    /// The least and the most that the player had buffered.
    pub fn buffered(self) -> Range<Span> {
        let levels = self.samples().iter().map(|sample| sample.receiver.buffered);
        levels.clone().min().unwrap_or_default()..levels.max().unwrap_or_default()
    }

    /// How much the player had buffered, on average.
    pub fn mean_buffered(self) -> Span {
        Span::secs(Spread::of(self.samples().iter().map(|sample| sample.receiver.buffered.as_secs())).mean)
    }

    /// Of the frames sent for what was played, the share never shown.
    pub fn wasted(self) -> f64 {
        let (mut sent, mut shown) = (0, 0);
        for (part, played) in self.between_seeks() {
            // Frames are sent ahead of their time, but never ahead of the seek that asks for them.
            let since = self.log.seeks.iter().rfind(|at| **at <= part.period.start).copied().unwrap_or_default();
            let epoch = Self { period: Period { start: since, ..part.period }, ..part };
            sent += epoch.sent().iter().filter(|sent| played.contains(&sent.time)).count();
            shown += epoch.shown().iter().filter(|shown| played.contains(&shown.time)).count();
        }
        sent.saturating_sub(shown) as f64 / sent.max(1) as f64
    }

    /// The bytes that the origin had sent by the period's end, with all headers, over those of the media that was shown
    /// or is still buffered. It is for a viewer who does not seek.
    pub fn bytes_over_useful(self) -> f64 {
        let whole = Self { period: Period { start: Instant::ZERO, ..self.period }, ..self };
        let (outcome, end) = (self.period.outcome, self.period.end);
        let number = |time: MediaTime| (time.as_secs() * outcome.frame_rate.as_fps()).round() as u64;
        let shown: BTreeMap<_, _> = whole.shown().iter().map(|shown| (number(shown.time), shown.at)).collect();
        let played = shown.last_key_value().map_or(0, |(&last, _)| last);
        let is_used = |frame: &&SentFrame| {
            let due = shown.get(&number(frame.time)).copied().or((number(frame.time) > played).then_some(end));
            frame.arrived.unwrap_or(frame.at) <= due.unwrap_or(Instant::ZERO)
        };
        // Of several takes, the last counts.
        let used = whole.sent().iter().filter(is_used).map(|frame| (number(frame.time), frame.bytes));
        let used: BTreeMap<_, _> = used.collect();
        let covered = outcome.frame_rate.interval() * used.last_key_value().map_or(0, |(&last, _)| last) as f64;
        let useful = used.values().sum::<usize>() + outcome.audio.map_or(0, |audio| audio.bytes_in(covered));
        whole.sending_rate().bytes_in(whole.period.length()) as f64 / useful.max(1) as f64
    }

    /// Cen's S over what was played: 0 if no frame was left out.
    pub fn smoothness(self) -> f64 {
        let fps = self.period.outcome.frame_rate.as_fps();
        let (mut squares, mut frames) = (0.0, 0.0);
        for (part, played) in self.between_seeks() {
            let number = |time: MediaTime| ((time - played.start).as_secs() * fps) as u32 + 1;
            let shown = part.shown().iter().filter(|shown| played.contains(&shown.time));
            let count = number(played.end) - 1;
            squares += smoothness(shown.map(|shown| number(shown.time)), count).powi(2) * f64::from(count);
            frames += f64::from(count);
        }
        (squares / frames.max(1.0)).sqrt()
    }

    /// The parts of the period between seeks, each with the stretch of the title that the playhead crossed.
    fn between_seeks(self) -> impl Iterator<Item = (Self, Range<MediaTime>)> {
        let seeks = self.period.cut(&self.log.seeks, |at| *at).iter().copied();
        let bounds = [self.period.start].into_iter().chain(seeks.clone()).zip(seeks.chain([self.period.end]));
        bounds.filter_map(move |(start, end)| {
            let part = Self { period: Period { start, end, ..self.period }, ..self };
            // Half a frame early, so that rounding never moves a frame into its neighbour's place.
            let half = self.period.outcome.frame_rate.interval() * 0.5;
            let first = part.shown().first().map(|shown| shown.time - half);
            let (from, to) = (part.samples().first()?.receiver.position, part.samples().last()?.receiver.position);
            Some((part, first.unwrap_or(from)..to))
        })
    }

    fn overlap(self, times: &[Range<Instant>]) -> Span {
        let within = times.iter().map(|time| time.end.min(self.period.end) - time.start.max(self.period.start));
        within.fold(Span::ZERO, |sum, length| sum + length.max(Span::ZERO))
    }
}
