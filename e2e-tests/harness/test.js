// `test` for browser tests, which run in real time. `retry.js` says when one is run again.

import { test as nodeTest } from 'node:test';
import { watchForPauses } from './pauses.js';
import { runWithRetries } from './retry.js';

export const test = (name, body) => nodeTest(name, (t) => runWithRetries(t, body, watchForPauses));
