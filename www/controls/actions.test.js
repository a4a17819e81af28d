import assert from 'node:assert/strict';
import { test } from 'node:test';
import { actionFor } from './actions.js';

/** The player after `keys`. It starts at 30 s, and can seek from 20 to 120 s. */
function after(...keys) {
  const seekable = { length: 1, start: () => 20, end: () => 120 };
  const player = { currentTime: 30, volume: 1, playbackRate: 1, renditions: [{ fps: 30 }], seekable, pause: () => (player.paused = true) };
  for (const key of keys) actionFor(player, { slides: {} }, key)();
  return player;
}

test('digits, Home and End go to a share of the seekable range', () => {
  assert.deepEqual(['Home', '5', 'End'].map((key) => after(key).currentTime), [20, 70, 120]);
});

test('frame steps pause, and land in the middle of a frame without drifting', () => {
  const { paused, currentTime } = after(...'.'.repeat(100), ',');
  assert.deepEqual([paused, +(currentTime * 30).toFixed(6)], [true, 999.5]);
});

test('speed and volume stop at their limits', () => {
  assert.deepEqual(['>', '<'].map((key) => after(...key.repeat(20)).playbackRate), [4, 0.25]);
  assert.deepEqual([after('ArrowUp').volume, after('ArrowDown', 'ArrowDown', 'ArrowDown').volume], [1, 0.7]);
});

test('Page Down is left to the page unless slides are shown', () => {
  assert.equal(actionFor(after(), { slides: { areShown: false } }, 'PageDown'), undefined);
  assert.equal(actionFor(after(), { slides: { areShown: true, step: (direction) => direction } }, 'PageDown')(), 1);
});
