import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AbrController } from './abr.js';

const VARIANTS = [{ height: 144, bitrate: 150e3 }, { height: 360, bitrate: 600e3 }, { height: 720, bitrate: 3e6 }];

function controller(bandwidth, limits) {
  const abr = Object.assign(new AbrController(VARIANTS), { bandwidth });
  abr.prefer({ minHeight: 0, maxHeight: 1080, ...limits });
  return abr;
}

test('the choice fits three quarters of the bandwidth, at the playback speed', () => {
  assert.deepEqual([1e3, 799e3, 800e3, 4e6].map((bandwidth) => controller(bandwidth).choose(1)), [0, 0, 1, 2]);
  assert.equal(controller(4e6).choose(2), 1);
});

test('the viewer’s limits win over the bandwidth, and the maximum over the minimum', () => {
  assert.equal(controller(1e3, { minHeight: 360 }).choose(1), 1);
  assert.equal(controller(1e9, { maxHeight: 100 }).choose(1), 0);
  assert.equal(controller(1e3, { minHeight: 720, maxHeight: 400 }).choose(1), 1);
});

test('new limits are a change only if they allow other variants', () => {
  assert.deepEqual([800, 700].map((maxHeight) => controller(1e6).prefer({ minHeight: 0, maxHeight })), [false, true]);
});

test('the estimate falls at once, and rises by half the difference', () => {
  const abr = controller(2e6);
  abr.measure(1e6, 2);
  assert.equal(abr.bandwidth, 500e3);
  abr.measure(1.5e6, 1);
  assert.equal(abr.bandwidth, 1e6);
});
