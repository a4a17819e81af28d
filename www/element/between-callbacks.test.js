import assert from 'node:assert/strict';
import { test } from 'node:test';
import { betweenCallbacks } from './between-callbacks.js';

/** When it acts, if it gets to look at each of these times and then every 1 ms, and callbacks end every `period` ms. */
async function momentsOf(t, looks, period) {
  let now = 0;
  t.mock.method(performance, 'now', () => (now = looks.shift() ?? now + 1));
  const moments = [];
  await betweenCallbacks({ get currentTime() { return Math.floor(now / period); } }, () => moments.push(now));
  return moments;
}

test('it acts as the second callback ends', async (t) => {
  assert.deepEqual(await momentsOf(t, [3], 8), [16]);
});

test('an end that it sees late is passed over', async (t) => {
  assert.deepEqual(await momentsOf(t, [7, 8, 15, 21], 8), [24]);
});

test('it gives up on a context that stands still', async (t) => {
  assert.deepEqual(await momentsOf(t, [0], Infinity), []);
});
