import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as turn } from 'node:timers/promises';
import { AudioClock } from './audio-clock.js';

/** A clock over a context that began to render at 9000 ms on the wall clock, one second ago. */
function clockOf(t, fields) {
  t.mock.method(Date, 'now', () => 10_000);
  t.mock.method(performance, 'now', () => 2000);
  const context = { currentTime: 1, baseLatency: 0.02, outputLatency: 0.1, ...fields };
  return { context, clock: new AudioClock(context) };
}
const stamp = (contextTime, performanceTime) => () => ({ contextTime, performanceTime });

test('a plausible output timestamp is used, as in Chromium', (t) => {
  assert.equal(clockOf(t, { getOutputTimestamp: stamp(0.875, 2000) }).clock.read(), 9125);
});

for (const [name, getOutputTimestamp] of [['stands still, as in WebKitGTK', stamp(0, 0)], ['is missing', undefined]]) {
  test(`the reported latency is used if the timestamp ${name}`, (t) => {
    assert.equal(clockOf(t, { getOutputTimestamp }).clock.read(), 9120);
  });
}

test('Firefox’s latency is read once it has settled, and only as a callback ends', async (t) => {
  const { context, clock } = clockOf(t, { baseLatency: 0, currentTime: 0.25, getOutputTimestamp: t.mock.fn() });
  const latency = t.mock.fn(() => 0.1);
  Object.defineProperty(context, 'outputLatency', { get: latency });
  async function endCallbacks() {
    for (let count = 0; count < 20; count++) {
      context.currentTime += 0.001;
      await turn();
    }
  }
  assert.equal(clock.read(), 9750);
  await endCallbacks();
  context.currentTime = 0.5;
  assert.deepEqual([clock.read(), latency.mock.callCount()], [9750, 0]);
  await endCallbacks();
  context.currentTime = 1;
  assert.equal([clock.read(), clock.read(), clock.read()].at(-1), 9100);
  await endCallbacks();
  assert.deepEqual([latency, context.getOutputTimestamp].map(({ mock }) => mock.callCount()), [1, 0]);
});

test('one stray reading does not move the clock, and a restart forgets all of them', (t) => {
  const { context, clock } = clockOf(t, {});
  clock.read();
  clock.read();
  context.currentTime = 0.5;
  assert.equal(clock.read(), 9120);
  clock.restart();
  assert.equal(clock.read(), undefined);
  context.currentTime = 0.75;
  assert.equal(clock.read(), 9370);
});
