//! When the authority may be asked again.
//!
//! Let's Encrypt allows five failed validations an hour for a name. The wait grows fivefold up to an hour: from a minute
//! if the authority answered, and from a second if it could not be reached, which costs nothing. A restart tries at
//! once, since the operator may have mended the fault, but never before `Retry-After`, nor as an hour's fifth attempt.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

const HOUR: Duration = Duration::from_secs(3600);
const FIRST_WAIT: Duration = Duration::from_secs(1);
const FIRST_WAIT_IF_REFUSED: Duration = Duration::from_secs(60);
const GROWTH: u32 = 5;
/// One of the five is left to the operator's other tools.
const MAX_REFUSALS_AN_HOUR: usize = 4;
/// No limit of Let's Encrypt's lasts longer.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(7 * 86_400);

/// What was heard from the authority during one order.
#[derive(Clone, Copy, Default)]
pub(super) struct Attempt {
    pub was_answered: bool,
    /// From its last answer.
    pub retry_after: Option<Duration>,
}

/// It is kept on disk, for the next start.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Backoff {
    /// When the latest orders that reached the authority failed.
    refusals: Vec<SystemTime>,
    /// What the authority's limits demand.
    not_before: Option<SystemTime>,
    #[serde(skip)]
    last_wait: Duration,
}

impl Backoff {
    /// Notes an order that has failed, and gives the time until the next.
    pub fn fail(&mut self, now: SystemTime, attempt: Attempt) -> Duration {
        self.refusals.retain(|&at| now.duration_since(at).is_ok_and(|age| age < HOUR));
        self.refusals.extend(attempt.was_answered.then_some(now));
        let spent = self.refusals.iter().nth_back(MAX_REFUSALS_AN_HOUR - 1).map(|&oldest| oldest + HOUR);
        self.not_before = spent.max(attempt.retry_after.map(|wait| now + wait.min(MAX_RETRY_AFTER)));
        let least = if attempt.was_answered { FIRST_WAIT_IF_REFUSED } else { FIRST_WAIT };
        self.grow(least).max(self.demanded(now).unwrap_or_default())
    }

    /// The wait after a success, in case a wrong clock makes every certificate look old.
    pub fn succeed(&mut self) -> Duration {
        self.grow(FIRST_WAIT)
    }

    /// The certificate is fresh, so the next trouble starts from the shortest wait.
    pub fn rest(&mut self) {
        self.last_wait = Duration::ZERO;
    }

    /// How much longer the authority's limits bar any order. A time beyond all of them was noted by a wrong clock.
    pub fn demanded(&self, now: SystemTime) -> Option<Duration> {
        self.not_before?.duration_since(now).ok().filter(|wait| !wait.is_zero() && *wait <= MAX_RETRY_AFTER)
    }

    fn grow(&mut self, least: Duration) -> Duration {
        self.last_wait = (self.last_wait * GROWTH).clamp(least, HOUR);
        self.last_wait
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const START: SystemTime = SystemTime::UNIX_EPOCH;

    #[test]
    fn the_wait_starts_short_only_if_the_authority_was_not_reached() {
        let waits = |was_answered| {
            let (mut backoff, mut now) = (Backoff::default(), START);
            [(); 5].map(|()| {
                let wait = backoff.fail(now, Attempt { was_answered, retry_after: None });
                now += wait;
                wait.as_secs()
            })
        };
        assert_eq!([false, true].map(waits), [[1, 5, 25, 125, 625], [60, 300, 1500, 3600, 3600]]);
    }

    proptest! {
        #[test]
        fn no_restarts_break_the_authoritys_limits(orders in prop::collection::vec(any::<(bool, bool, Option<u16>)>(), 0..60)) {
            let (mut backoff, mut now, mut refusals) = (Backoff::default(), START, Vec::new());
            for (was_answered, restarts, seconds) in orders {
                let retry_after = seconds.map(|seconds| Duration::from_secs((seconds / 8).into()));
                refusals.extend(was_answered.then_some(now));
                let mut wait = backoff.fail(now, Attempt { was_answered, retry_after });
                if restarts {
                    backoff = serde_json::from_slice(&serde_json::to_vec(&backoff).unwrap()).unwrap();
                    wait = backoff.demanded(now).unwrap_or_default();
                }
                prop_assert!(Some(wait) >= retry_after);
                now += wait;
            }
            prop_assert!(refusals.windows(5).all(|five| five[4] >= five[0] + HOUR));
        }
    }
}
