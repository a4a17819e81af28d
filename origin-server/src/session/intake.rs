//! Limits how fast one player's feedback and commands reach its Sender.

use std::mem::discriminant;

use weir_wire::{Command, ControlReader, DecodeError, Instant, Span};

/// Five times what a player sends at most.
const FEEDBACK_INTERVAL: Span = Span::millis(2);
/// A seek costs a read of the store and a keyframe.
const COMMAND_INTERVAL: Span = Span::millis(40);
/// The token bucket's depth: this much time's worth of messages may pass at once.
const BURST: Span = Span::millis(1000);

/// A token bucket of one message each interval, kept as the earliest time at which the next may pass.
struct TokenBucket(Instant);

pub(super) struct Intake {
    feedback: TokenBucket,
    commands: TokenBucket,
    reader: ControlReader,
    /// The latest of each kind that has not passed yet, in the order that they came.
    held: Vec<Command>,
    throttled: u64,
}

impl TokenBucket {
    fn take(&mut self, now: Instant, interval: Span) -> bool {
        let passes = self.0 <= now;
        if passes {
            self.0 = self.0.max(now - BURST) + interval;
        }
        passes
    }
}

impl Intake {
    pub fn new(now: Instant) -> Self {
        let (feedback, commands) = (TokenBucket(now - BURST), TokenBucket(now - BURST));
        Self { feedback, commands, reader: ControlReader::default(), held: Vec::new(), throttled: 0 }
    }

    /// Feedback repeats the whole wanted state, so what comes too fast can be dropped.
    pub fn admits_feedback(&mut self, now: Instant) -> bool {
        let passes = self.feedback.take(now, FEEDBACK_INTERVAL);
        self.throttled += u64::from(!passes);
        passes
    }

    /// Takes the control stream's next bytes. A command replaces any of its kind that is still held.
    pub fn push_commands(&mut self, now: Instant, bytes: &[u8]) -> Result<(), DecodeError> {
        self.reader.push(bytes);
        while let Some(command) = self.reader.command()? {
            self.throttled += u64::from(self.commands.0 > now);
            self.held.retain(|held| discriminant(held) != discriminant(&command));
            self.held.push(command);
        }
        Ok(())
    }

    pub fn poll_command(&mut self, now: Instant) -> Option<Command> {
        (!self.held.is_empty() && self.commands.take(now, COMMAND_INTERVAL)).then(|| self.held.remove(0))
    }

    /// When the next held command may pass.
    pub fn poll_timeout(&self) -> Instant {
        if self.held.is_empty() { Instant::MAX } else { self.commands.0 }
    }

    /// How many messages have been dropped or held back since it was last asked.
    pub fn take_throttled(&mut self) -> u64 {
        std::mem::take(&mut self.throttled)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use weir_wire::{Latency, MediaTime, Speed};

    use super::*;

    #[test]
    fn a_players_feedback_all_passes_and_a_flood_is_cut_to_the_rate() {
        let passed = |every: i64| {
            let mut intake = Intake::new(Instant::ZERO);
            (0..10_000_000 / every).filter(|n| intake.admits_feedback(Instant::ZERO + Span::micros(n * every))).count()
        };
        assert_eq!([passed(10_000), passed(100)], [1000, 5500]);
    }

    proptest! {
        #[test]
        fn however_fast_commands_come_few_pass_and_they_end_as_all_would(steps in vec((0..9i64, any::<bool>()), 1..400)) {
            let (mut intake, mut now) = (Intake::new(Instant::ZERO), Instant::ZERO);
            let (mut sent, mut passed) = (Vec::new(), Vec::new());
            for (epoch, (millis, seeks)) in (1..).zip(steps) {
                let seek = Command::Play { epoch, position: MediaTime::ZERO, speed: Speed::NORMAL, latency: Latency::Low };
                let command = if seeks { seek } else { Command::Pause };
                now += Span::millis(millis);
                sent.push(command);
                intake.push_commands(now, &command.encode()).unwrap();
                passed.extend(std::iter::from_fn(|| intake.poll_command(now)));
            }
            while intake.poll_timeout() != Instant::MAX {
                now = intake.poll_timeout();
                passed.extend(intake.poll_command(now));
            }
            let last_seek = |commands: &[Command]| commands.iter().copied().rfind(|&command| command != Command::Pause);
            prop_assert_eq!((last_seek(&passed), passed.last()), (last_seek(&sent), sent.last()));
            prop_assert!(passed.len() as f64 <= 26.01 + 25.0 * (now - Instant::ZERO).as_secs());
        }
    }
}
