import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LiveWindow } from './window.js';

test('the edge runs on for one segment past the playlist, and seeks stay the target latency behind it', (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  const live = new LiveWindow();
  live.follow({ start: 10, segments: [{ end: 12 }, { end: 30 }] });
  assert.deepEqual([0, 20, 99].map((seconds) => live.clamp(seconds)), [10, 20, 26]);
  now = 60_000;
  live.wanted = 7;
  assert.equal(live.clamp(99), 25);
  assert.deepEqual(live.read({ paused: false }, 24), { start: 10, edge: 32, latency: 8, target: 7, following: true });
  assert.equal(live.read({ paused: false }, 20).following, false);
});

test('with native HLS the window is the browser’s, once it has one', () => {
  const read = (length, end) => new LiveWindow().read({ seekable: { length, start: () => 10, end: () => end }, paused: false }, 29);
  assert.deepEqual([read(0), read(1, Infinity)], [null, null]);
  assert.deepEqual(read(1, 30), { start: 10, edge: 30, latency: 7, target: 6, following: true });
});
