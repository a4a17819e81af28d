// When a browser test may run again: only if all that failed were timing assertions, and the machine paused meanwhile.
//
// A test marks a timing assertion by making it inside `t.timing()`. Its failure is noted and the test goes on, so that
// it cannot hide a later one, such as a frame out of order. Every other failure is final, and so is a wait that times out.

import { AssertionError } from 'node:assert';

const MAX_RUNS = 3;
/** The shortest pause that excuses a timing failure: a little over one frame at 30 fps. */
const MIN_PAUSE_MS = 40;

/** Runs `body`, and then the steps that it passed to `after`. */
async function runOnce(t, body) {
  const [cleanups, failures, timingFailures] = [[], [], []];
  const context = {
    name: t.name,
    diagnostic: (message) => t.diagnostic(message),
    skip: (reason) => t.skip(reason),
    after: (step) => void cleanups.push(step),
    /** @param {() => void} check Synchronous. */
    timing(check) {
      try {
        check();
      } catch (error) {
        if (!(error instanceof AssertionError)) throw error;
        timingFailures.push(error);
      }
    },
  };
  const run = (step) => Promise.resolve(context).then(step).catch((error) => failures.push(error));
  await run(body);
  for (const step of cleanups) await run(step);
  return { failures, timingFailures };
}

/**
 * @param {import('node:test').TestContext} t
 * @param {(context: object) => unknown} body
 * @param {() => () => number} watchForPauses As in `pauses.js`.
 */
export async function runWithRetries(t, body, watchForPauses) {
  for (let runs = 1; ; runs++) {
    const stopWatching = watchForPauses();
    const { failures, timingFailures } = await runOnce(t, body);
    const pauseMs = stopWatching();
    for (const { message } of timingFailures) t.diagnostic(`run ${runs} failed on timing, with a pause of ${pauseMs} ms: ${message.split('\n')[0]}`);
    if (failures.length) throw failures[0];
    if (!timingFailures.length) return;
    if (pauseMs < MIN_PAUSE_MS || runs === MAX_RUNS) throw timingFailures[0];
  }
}
