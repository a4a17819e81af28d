// `test` for browser tests, which run in real time. `retry.js` says when one is run again.

import { test as nodeTest } from 'node:test';
import { watchForPauses } from './pauses.js';
import { runWithRetries } from './retry.js';

/** Several times the longest test, with its retries. */
const MAX_SECONDS = 600;

/** Node's own `timeout` would fail the test, and then wait for ever for the processes that it has started. */
function abandonFile(name) {
  console.error(`"${name}" has not ended within ${MAX_SECONDS} s`);
  process.exit(1);
}

export const test = (name, body) => nodeTest(name, (t) => {
  const watchdog = setTimeout(abandonFile, MAX_SECONDS * 1000, name);
  return runWithRetries(t, body, watchForPauses).finally(() => clearTimeout(watchdog));
});
